package store

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/wire"
)

// OutboxKey names a message in the outbox.
type OutboxKey struct {
	Saga int64
	Seq  int
}

// Outgoing is a message that the broker has not yet confirmed.
type Outgoing struct {
	Saga int64
	core.Outgoing
	Created core.Instant
}

// Key names the message's row.
func (o *Outgoing) Key() OutboxKey { return OutboxKey{o.Saga, o.Seq} }

// In the slack column, this stands for core.Outgoing.Watched.
const watched = -1

// Post adds a message. No process claims it before notBefore, which is how the
// one that is about to publish it keeps it.
func (tx *Tx) Post(o *Outgoing, notBefore core.Instant) {
	slack := o.Slack.Microseconds()
	if o.Watched {
		slack = watched
	}
	tx.Exec(`/*many*/ INSERT INTO outbox (saga, seq, created_at, not_before, slack, problem, message) VALUES (?, ?, ?, ?, ?, '', ?)`,
		o.Saga, int64(o.Seq), int64(o.Created), int64(notBefore), slack, core.AppendJSON(nil, o.Message))
}

// OutboxChange puts a message off until NotBefore, or removes it if that is zero.
type OutboxChange struct {
	OutboxKey
	NotBefore core.Instant
	Problem   string
}

// ChangeOutbox makes all of a transaction's changes to messages already there.
func (tx *Tx) ChangeOutbox(changes []OutboxChange) {
	slices.SortFunc(changes, func(a, b OutboxChange) int {
		return cmp.Or(cmp.Compare(a.Saga, b.Saga), cmp.Compare(a.Seq, b.Seq), cmp.Compare(a.NotBefore, b.NotBefore))
	})
	for _, c := range slices.CompactFunc(changes, func(a, b OutboxChange) bool { return a.OutboxKey == b.OutboxKey }) {
		if c.NotBefore == 0 {
			tx.Exec(`/*many*/ DELETE FROM outbox WHERE saga = ? AND seq = ?`, c.Saga, int64(c.Seq))
		} else {
			tx.Exec(`UPDATE outbox SET not_before = ?, problem = ? WHERE saga = ? AND seq = ?`,
				int64(c.NotBefore), c.Problem, c.Saga, int64(c.Seq))
		}
	}
}

// claimBytes bounds the memory that one Claim takes.
const claimBytes = 16 << 20

// Claim takes messages that nobody is publishing, and keeps them until a time.
func (tx *Tx) Claim(limit int, until core.Instant) []Outgoing {
	var claimed []Outgoing
	var changes []OutboxChange
	var size int64
	for _, r := range tx.Query(`SELECT saga, seq, created_at, slack, problem, length(message) FROM outbox
		WHERE not_before <= ? ORDER BY not_before, saga, seq LIMIT ? /*skip*/`, int64(tx.Now()), int64(limit)) {
		if size += r.Int(5); size > claimBytes && len(claimed) > 0 {
			break
		}
		o := Outgoing{Saga: r.Int(0), Created: r.Instant(2)}
		o.Seq, o.Watched, o.Slack = int(r.Int(1)), r.Int(3) == watched, time.Duration(max(r.Int(3), 0))*time.Microsecond
		change := OutboxChange{o.Key(), until, r.Text(4)}
		if o.Message = tx.message(o.Key()); o.Message != nil {
			claimed = append(claimed, o)
		} else {
			change.NotBefore, change.Problem = tx.Now().Add(time.Minute), "its row in the outbox is damaged"
		}
		changes = append(changes, change)
	}
	tx.ChangeOutbox(changes)
	return claimed
}

func (tx *Tx) message(k OutboxKey) *wire.Message {
	for _, r := range tx.Query(`SELECT message FROM outbox WHERE saga = ? AND seq = ?`, k.Saga, int64(k.Seq)) {
		var m wire.Message
		if json.Unmarshal(r.Bytes(0), &m) == nil && m.ID != "" {
			return &m
		}
	}
	return nil
}

// Unsent returns, for each of a saga's messages in the outbox, why the last try
// to publish it failed, or "".
func (tx *Tx) Unsent(saga int64) map[int]string {
	unsent := map[int]string{}
	for _, r := range tx.Query(`SELECT seq, problem FROM outbox WHERE saga = ?`, saga) {
		unsent[int(r.Int(0))] = r.Text(1)
	}
	return unsent
}

// Backlog counts the messages in the outbox, up to a limit, and returns when
// the oldest of those was made.
func (tx *Tx) Backlog(limit int64) (n int64, oldest core.Instant) {
	for _, r := range tx.Query(`SELECT count(*), min(created_at) FROM (SELECT created_at FROM outbox LIMIT ?) AS some_rows`, limit) {
		n, oldest = r.Int(0), r.Instant(1)
	}
	return n, oldest
}
