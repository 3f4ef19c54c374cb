package batchfile

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/sagarun/sagarun/runtime"
)

// Service is an engine, or a server's client.
type Service interface {
	StartAll(ctx context.Context, starts []runtime.Start) ([]runtime.Started, error)
	Wait(ctx context.Context, id string) (runtime.Status, error)
	Get(ctx context.Context, id string) (*runtime.Saga, error)
}

// Outcome is what came of one line.
type Outcome struct {
	Line int    `json:"line"`
	ID   string `json:"id,omitempty"`
	// New is false for a saga that had been started before.
	New bool `json:"new"`
	// Status is empty unless the saga was seen to end, or to be stuck.
	Status  runtime.Status `json:"status,omitempty"`
	Refused string         `json:"refused,omitempty"`
}

// Batch says how to run a file.
type Batch struct {
	Service Service
	Namer   *Namer
	// MaxSize bounds a line, in bytes.
	MaxSize int
	// InFlight is how many sagas run at once: with no bound, commands would time
	// out in their participants' queues. Zero only stores the sagas.
	InFlight int
	// Done is told of each line, one at a time, when nothing more will be known of it.
	Done func(Outcome)
	// Note is told, never at the same time as Done, why a batch is held up.
	Note func(string)
}

// A chunk of lines is started in one call.
const (
	chunkLines = 512
	chunkBytes = 8 << 20
)

// Run starts the lines in order. If it fails, later lines have not been started.
func (b *Batch) Run(ctx context.Context, file io.Reader) error {
	ctx, stop := context.WithCancelCause(ctx)
	r := &run{Batch: b, ctx: ctx, stop: stop, lines: make(chan line, 64), slots: make(chan struct{}, b.InFlight), flying: map[int]string{}}
	var watcher sync.WaitGroup
	watcher.Go(r.explainLulls)
	defer watcher.Wait()
	defer stop(nil)
	var unreadable error
	go func() {
		defer close(r.lines)
		unreadable = scan(file, b.MaxSize, r.offer)
	}()
	for chunk := r.next(); len(chunk) > 0; chunk = r.next() {
		if err := r.start(chunk); err != nil {
			stop(err)
		}
	}
	if r.waits.Wait(); ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return unreadable
}

type run struct {
	*Batch
	ctx  context.Context
	stop context.CancelCauseFunc
	// Each line here, or in flight, holds one of the slots, if there are any.
	lines chan line
	slots chan struct{}

	waits sync.WaitGroup

	mu       sync.Mutex
	flying   map[int]string // ids by line
	finished int
	noted    time.Time
}

func (r *run) offer(number int, text []byte) bool {
	l := line{number: number}
	l.start, l.err = r.Namer.read(text, r.MaxSize)
	return (r.InFlight == 0 || send(r.ctx, r.slots, struct{}{})) && send(r.ctx, r.lines, l)
}

func send[T any](ctx context.Context, to chan<- T, v T) bool {
	select {
	case to <- v:
		return true
	case <-ctx.Done():
		return false
	}
}

// next waits for one line, and adds those that are ready.
func (r *run) next() (chunk []line) {
	for size := 0; len(chunk) < chunkLines && size < chunkBytes && (len(chunk) == 0 || len(r.lines) > 0); {
		select {
		case l, more := <-r.lines:
			if !more {
				return chunk
			}
			chunk, size = append(chunk, l), size+len(l.start.Input)
		case <-r.ctx.Done():
			return nil
		}
	}
	return chunk
}

func (r *run) start(chunk []line) error {
	var starts []runtime.Start
	for _, l := range chunk {
		if l.err == nil {
			starts = append(starts, l.start)
		}
	}
	answers, err := patiently(r, func() ([]runtime.Started, error) { return r.Service.StartAll(r.ctx, starts) })
	if err != nil {
		return err
	}
	for _, l := range chunk {
		answer := runtime.Started{Err: l.err}
		if l.err == nil {
			answer, answers = answers[0], answers[1:]
		}
		switch o := (Outcome{Line: l.number, ID: answer.ID, New: answer.New}); {
		case answer.Err != nil:
			r.finish(Outcome{Line: l.number, Refused: answer.Err.Error()})
		case r.InFlight == 0:
			r.finish(o)
		default:
			r.mu.Lock()
			r.flying[o.Line] = o.ID
			r.mu.Unlock()
			r.waits.Go(func() { r.await(o) })
		}
	}
	return nil
}

func (r *run) await(o Outcome) {
	if status, err := patiently(r, func() (runtime.Status, error) { return r.Service.Wait(r.ctx, o.ID) }); err == nil {
		o.Status = status
	} else {
		r.stop(err)
	}
	r.finish(o)
}

func (r *run) finish(o Outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.flying, o.Line)
	r.finished++
	if r.Done(o); r.InFlight > 0 {
		<-r.slots
	}
}
