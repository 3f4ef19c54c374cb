package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// Identity is what a store is given when it is made, and keeps for life.
type Identity struct {
	// ID names the store's queues, so that deployments can share a broker.
	ID string
	// Sandbox marks a store whose sagas were answered by stand-ins.
	Sandbox bool
}

// Mode is what a store is being opened for.
type Mode int

// Existing opens a store of either kind, and never makes one.
const (
	Real Mode = iota
	Sandbox
	Existing
)

// ErrEmpty is the error for opening a store that must exist where there is none
// yet. It passes for fs.ErrNotExist.
var ErrEmpty error = emptyError{}

type emptyError struct{}

func (emptyError) Is(target error) bool { return target == fs.ErrNotExist }
func (emptyError) Error() string {
	return "there is no store there yet; check its name, or make it with sagarun serve or start"
}

// Identify returns a store's identity, and gives a new store one.
func Identify(ctx context.Context, db DB, mode Mode) (Identity, error) {
	var rows []Row
	const query = `SELECT id, sandbox FROM identity`
	err := db.Read(ctx, func(c Conn) error {
		rows = c.Query(query)
		return nil
	})
	if err == nil && len(rows) == 0 {
		if mode == Existing {
			return Identity{}, ErrEmpty
		}
		var flag int64
		if mode == Sandbox {
			flag = 1
		}
		err = db.Write(ctx, func(c Conn) error {
			id := strings.ToLower(rand.Text()[:16])
			c.Exec(`INSERT INTO identity (one, id, sandbox) VALUES (1, ?, ?) ON CONFLICT DO NOTHING`, id, flag)
			rows = c.Query(query)
			return nil
		})
	}
	if err != nil {
		return Identity{}, err
	}
	identity := Identity{ID: rows[0].Text(0), Sandbox: rows[0].Int(1) != 0}
	switch id, to, moved := strings.Cut(identity.ID, movedTo); {
	case moved:
		return Identity{}, &Moved{ID: id, To: to}
	case identity.Sandbox && mode == Real:
		return identity, errors.New("it was made by the sandbox, and its sagas must never reach real services; use another store, or --broker sandbox")
	case !identity.Sandbox && mode == Sandbox:
		return identity, errors.New("it holds real sagas, which the sandbox must never answer; use another store, or a real broker")
	}
	return identity, nil
}

// Moved is the error for a store that has been copied elsewhere. Were both to
// run, each would take replies that were meant for the other.
type Moved struct{ ID, To string }

const movedTo = " moved to "

func (m *Moved) Error() string {
	return fmt.Sprintf("sagarun copy has moved it to %s; name that store instead", m.To)
}

// Mark is what stands in place of the id in the store that was left behind.
func (m *Moved) Mark() string { return m.ID + movedTo + m.To }
