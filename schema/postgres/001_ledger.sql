CREATE SCHEMA roundbook;

-- One row. `cosigned` is the largest size whose cosignatures make a quorum. `beats` is there to be
-- written to, since only a commit that writes waits for the standby.
CREATE TABLE roundbook.board (
    version bigint NOT NULL,
    cosigned bigint NOT NULL,
    beats bigint NOT NULL
);
INSERT INTO roundbook.board VALUES (0, 0, 0);

-- The ledger. What is stored is random, so it is not compressed, and can be read in pieces.
CREATE TABLE roundbook.entries (
    position bigint PRIMARY KEY,
    record bytea NOT NULL,
    body bytea NOT NULL
);
ALTER TABLE roundbook.entries ALTER body SET STORAGE EXTERNAL;

CREATE FUNCTION roundbook.append_only() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP != 'INSERT' OR NEW.position > 0 AND NOT EXISTS (
        SELECT FROM roundbook.entries WHERE position = NEW.position - 1
    ) OR NEW.position < 0 THEN
        RAISE 'the ledger is append-only';
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER entries_grow_at_the_end BEFORE INSERT OR UPDATE OR DELETE ON roundbook.entries
FOR EACH ROW EXECUTE FUNCTION roundbook.append_only();

CREATE TRIGGER entries_never_leave BEFORE TRUNCATE ON roundbook.entries
EXECUTE FUNCTION roundbook.append_only();

-- Openings and models, in pieces. `size` is that of the whole.
CREATE TABLE roundbook.blobs (
    kind bigint NOT NULL,
    round bigint NOT NULL,
    hash bytea NOT NULL,
    start bigint NOT NULL,
    size bigint NOT NULL,
    piece bytea NOT NULL,
    PRIMARY KEY (kind, round, hash, start)
);
ALTER TABLE roundbook.blobs ALTER piece SET STORAGE EXTERNAL;

-- Signature lines of witnesses, for the checkpoint of each size.
CREATE TABLE roundbook.cosignatures (
    size bigint NOT NULL,
    signer bytea NOT NULL,
    line bytea NOT NULL,
    PRIMARY KEY (size, signer)
);
