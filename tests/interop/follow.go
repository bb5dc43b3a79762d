// Follow checks a board with Go's own transparency packages and nothing of Roundbook's:
// its checkpoint, its tiles, and each receipt given.
//
//	follow URL KEY [RECEIPT]...
package main

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strconv"
	"strings"

	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

const height = 8

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func check(what string, err error) {
	if err != nil {
		log.Fatalf("%s: %v", what, err)
	}
}

type board string

func (b board) get(path string) []byte {
	response := must(http.Get(string(b) + "/" + path))
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		log.Fatalf("%s: %s", path, response.Status)
	}
	return must(io.ReadAll(response.Body))
}

// C2SP leaves the height out of a tile's path, and calls the data "entries".
func (b board) tile(tile tlog.Tile) []byte {
	paths := strings.NewReplacer("tile/8/data/", "tile/entries/", "tile/8/", "tile/")
	return b.get(paths.Replace(tile.Path()))
}

func (b board) Height() int                     { return height }
func (b board) SaveTiles([]tlog.Tile, [][]byte) {}

func (b board) ReadTiles(tiles []tlog.Tile) (data [][]byte, err error) {
	for _, tile := range tiles {
		data = append(data, b.tile(tile))
	}
	return data, nil
}

func openCheckpoint(signed []byte, key note.Verifier) tlog.Tree {
	lines := strings.Split(must(note.Open(signed, note.VerifierList(key))).Text, "\n")
	if lines[0] != key.Name() {
		log.Fatalf("the origin is %q", lines[0])
	}
	return tlog.Tree{N: must(strconv.ParseInt(lines[1], 10, 64)), Hash: must(tlog.ParseHash(lines[2]))}
}

func checkRecords(b board, tree tlog.Tree, hashes tlog.HashReader) {
	for index := int64(0); index < tree.N; {
		width := tree.N - index
		if width > 1<<height {
			width = 1 << height
		}
		run := b.tile(tlog.Tile{H: height, L: -1, N: index >> height, W: int(width)})
		for ; width > 0; index, width = index+1, width-1 {
			end := 2 + int(binary.BigEndian.Uint16(run))
			proof := must(tlog.ProveRecord(tree.N, index, hashes))
			check("record", tlog.CheckRecord(proof, tree.N, tree.Hash, index, tlog.RecordHash(run[2:end])))
			run = run[end:]
		}
	}
}

func checkReceipt(path string, key note.Verifier, latest tlog.Tree, hashes tlog.HashReader) {
	head, signed, _ := strings.Cut(string(must(os.ReadFile(path))), "\n\n")
	lines := strings.Split(head, "\n")
	record := must(base64.StdEncoding.DecodeString(strings.TrimPrefix(lines[1], "extra ")))
	index := must(strconv.ParseInt(strings.TrimPrefix(lines[2], "index "), 10, 64))
	var proof tlog.RecordProof
	for _, line := range lines[3:] {
		proof = append(proof, must(tlog.ParseHash(line)))
	}
	tree := openCheckpoint([]byte(signed), key)
	check("inclusion", tlog.CheckRecord(proof, tree.N, tree.Hash, index, tlog.RecordHash(record)))
	growth := must(tlog.ProveTree(latest.N, tree.N, hashes))
	check("consistency", tlog.CheckTree(growth, latest.N, latest.Hash, tree.N, tree.Hash))
}

func main() {
	b, key := board(os.Args[1]), must(note.NewVerifier(os.Args[2]))
	tree := openCheckpoint(b.get("checkpoint"), key)
	hashes := tlog.TileHashReader(tree, b)
	checkRecords(b, tree, hashes)
	for _, path := range os.Args[3:] {
		checkReceipt(path, key, tree, hashes)
	}
	fmt.Println(tree.N, "records")
}
