-- The ledger. Records and bodies are apart so that reading every record touches no body.

CREATE TABLE entries (
    position INTEGER PRIMARY KEY,
    record BLOB NOT NULL
) STRICT;

CREATE TABLE bodies (
    position INTEGER PRIMARY KEY,
    body BLOB NOT NULL
) STRICT;

-- The insert triggers also stop REPLACE, which deletes without firing a delete trigger.

CREATE TRIGGER entries_grow_at_the_end BEFORE INSERT ON entries
WHEN NEW.position != (SELECT coalesce(max(position) + 1, 0) FROM entries)
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER entries_never_change BEFORE UPDATE ON entries
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER entries_never_leave BEFORE DELETE ON entries
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER bodies_grow_at_the_end BEFORE INSERT ON bodies
WHEN NEW.position != (SELECT coalesce(max(position) + 1, 0) FROM bodies)
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER bodies_never_change BEFORE UPDATE ON bodies
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

CREATE TRIGGER bodies_never_leave BEFORE DELETE ON bodies
BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;

-- Signature lines of witnesses, for the checkpoint of each size.
CREATE TABLE cosignatures (
    size INTEGER NOT NULL,
    signer BLOB NOT NULL,
    line BLOB NOT NULL,
    PRIMARY KEY (size, signer)
) STRICT, WITHOUT ROWID;

-- One row: the largest size whose lines make a quorum.
CREATE TABLE cosigned (size INTEGER NOT NULL) STRICT;
INSERT INTO cosigned VALUES (0);
