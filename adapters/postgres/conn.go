package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// conn is one transaction, and its store.Conn. Statements that return nothing
// are queued, and travel with the next query or the commit.
type conn struct {
	store      *Store
	lent       *pgxpool.Conn
	pg         *pgconn.PgConn
	pid        uint32
	statements map[string]*statement
	ctx        context.Context

	now       core.Instant
	epoch     uint64
	exclusive bool
	err       error

	queue  []*call
	queued int // bytes
	// joinable holds the queued calls that may take further rows.
	joinable map[*statement]*call

	// wire guards pg, and lost, against keepAlive.
	wire sync.Mutex
	lost error
}

// window bounds the bytes that are queued.
const window = 1 << 20

func (c *conn) Err() error { return c.err }

func (c *conn) Exec(sql string, args ...any) {
	if s := c.statement(sql); s != nil {
		c.enqueue(s, s.many, args)
	}
	if c.queued > window {
		c.flush()
	}
}

func (c *conn) Query(sql string, args ...any) []store.Row {
	if s := c.statement(sql); s != nil {
		c.enqueue(s, false, args)
	}
	return c.flush()
}

func (c *conn) QueryEach(sql string, args []any) []store.Row {
	if len(args) == 0 {
		return nil
	}
	if s := c.statement(sql); s != nil {
		clear(c.joinable)
		for i := range args {
			c.enqueue(s, true, args[i:i+1])
		}
	}
	return c.flush()
}

func (c *conn) enqueue(s *statement, join bool, args []any) {
	call := c.joinable[s]
	if call == nil || !join {
		call = newCall(s)
		c.queue = append(c.queue, call)
	}
	if join {
		c.joinable[s] = call
	} else {
		clear(c.joinable) // later rows must not overtake this statement
	}
	size, err := call.add(args)
	if c.queued += size; err != nil {
		c.err = fmt.Errorf("%w, in %s", err, s.sql)
	}
}

func (c *conn) statement(sql string) *statement {
	s := c.statements[sql]
	if s == nil && c.err == nil {
		s = newStatement(sql, len(c.statements))
		if s.one = c.prepare(s.name, s.forOne()); c.err == nil {
			c.statements[sql] = s
		}
	}
	if c.err != nil {
		return nil
	}
	return s
}

func (c *conn) prepare(name, sql string) *prepared {
	var description *pgconn.StatementDescription
	if c.err = c.talk(func(ctx context.Context) (err error) {
		description, err = c.pg.Prepare(ctx, name, sql, nil)
		return err
	}); c.err != nil {
		return nil
	}
	return newPrepared(description)
}

func (c *conn) talk(exchange func(context.Context) error) error {
	c.wire.Lock()
	defer c.wire.Unlock()
	if c.lost != nil {
		return c.lost
	}
	return c.store.await(c.ctx, c.pid, exchange)
}

// flush runs the queue in one round trip, and returns the last call's rows.
func (c *conn) flush() (rows []store.Row) {
	queue := c.queue
	c.queue, c.queued = nil, 0
	clear(c.joinable)
	for _, call := range queue {
		if s := call.statement; c.err == nil && call.rows > 1 && s.set == nil {
			s.set = c.prepare(s.name+"_set", s.forSet())
		}
	}
	if c.err != nil {
		return nil
	}
	if c.err = c.talk(func(ctx context.Context) (err error) {
		pipeline := c.pg.StartPipeline(ctx)
		for _, call := range queue {
			call.send(pipeline)
			// The server's idle timeout runs only from a sync. With one at the very
			// end, a node that fell silent halfway through would keep its rows.
			pipeline.SendPipelineSync()
		}
		err = pipeline.Flush()
		for i := 0; i < len(queue) && err == nil; i++ {
			rows, err = receive(pipeline)
		}
		if closing := pipeline.Close(); err == nil {
			err = closing
		}
		return err
	}); c.err != nil {
		return nil
	}
	return rows
}

// receive reads the result of one call, and the sync that follows it.
func receive(pipeline *pgconn.Pipeline) (rows []store.Row, err error) {
	result, err := pipeline.GetResults()
	if err != nil {
		return nil, err
	}
	reader, ok := result.(*pgconn.ResultReader)
	if !ok {
		return nil, errors.New("PostgreSQL's answers are out of step")
	}
	for reader.NextRow() {
		rows = append(rows, decodeRow(reader.FieldDescriptions(), reader.Values()))
	}
	if _, err = reader.Close(); err == nil {
		_, err = pipeline.GetResults()
	}
	return rows, err
}
