package core

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/wire"
)

// A nonce's first half is the saga's key in the store, and also the first half
// of each of its message ids. A reply therefore leads to its saga without a
// table of the commands sent.
const keyDigits = 16

// NewNonce joins a saga's key and 64 random bits.
func NewNonce(key int64, random uint64) string {
	var b [16]byte
	binary.BigEndian.PutUint64(b[:], uint64(key))
	binary.BigEndian.PutUint64(b[8:], random)
	return hex.EncodeToString(b[:])
}

// NonceKey returns the key that a nonce was made with.
func NonceKey(nonce string) int64 {
	key, _ := parseKey(nonce)
	return key
}

// MessageKey returns the key of the saga that a message id belongs to, or
// false if the id is not of our making.
func MessageKey(id string) (int64, bool) {
	if len(id) != 2*keyDigits+1 || id[keyDigits] != '-' {
		return 0, false
	}
	return parseKey(id)
}

func parseKey(s string) (int64, bool) {
	if len(s) < keyDigits {
		return 0, false
	}
	key, err := strconv.ParseUint(s[:keyDigits], 16, 64)
	return int64(key), err == nil
}

func (s *State) digest(parts ...string) [sha256.Size]byte {
	b := append(make([]byte, 0, 128), s.Nonce...)
	for _, p := range parts {
		b = append(append(b, 0), p...)
	}
	return sha256.Sum256(b)
}

func (s *State) derive(parts ...string) string {
	sum := s.digest(parts...)
	return s.Nonce[:keyDigits] + "-" + hex.EncodeToString(sum[:8])
}

// MessageID returns the id of one try at a step's action or compensation.
func (s *State) MessageID(path string, undo bool, try int) string {
	return s.derive(path, phaseName(undo), strconv.Itoa(try))
}

// childOf derives a child's identity from the call that starts it, so that a
// restored backup makes the same child. Its key is negative, and so never one
// that the engine draws.
func (s *State) childOf(call, sagaName string) (id, nonce string) {
	sum := s.digest("child", call)
	sum[0] |= 0x80
	nonce = hex.EncodeToString(sum[:16])
	const room = MaxIDLength - keyDigits - 1
	if len(sagaName) > room {
		sagaName = strings.ToValidUTF8(sagaName[:room], "")
	}
	return sagaName + "-" + nonce[:keyDigits], nonce
}

// MaxIDLength bounds a saga's id, in bytes.
const MaxIDLength = 128

func phaseName(undo bool) string {
	if undo {
		return wire.Compensation
	}
	return wire.Action
}
