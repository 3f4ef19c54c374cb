package rabbit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// socket lies between the AMQP client and the network, and makes up for three
// things that the client lacks.
//
// It times out reads and closes itself on any failure. The client would wait
// for a stuck write before closing, and take a blocked broker for a dead one.
//
// It gathers a burst of publishes into one write, where the client makes one each.
//
// It looks at each incoming frame before the client does.
type socket struct {
	raw    net.Conn
	stream io.ReadWriter // raw, or TLS over it

	closing sync.Once
	closed  chan struct{}

	patience atomic.Int64 // how long a read may take; zero for ever
	frames   inbound

	mu      sync.Mutex
	holds   int
	pending []byte
}

const maxPending = 64 << 10

func newSocket(raw net.Conn) *socket {
	s := &socket{raw: raw, stream: raw, closed: make(chan struct{})}
	s.frames.from = bufio.NewReaderSize(readerFunc(s.receive), 32<<10)
	s.frames.frameSize.Store(maxFrame)
	return s
}

type readerFunc func([]byte) (int, error)

func (read readerFunc) Read(p []byte) (int, error) { return read(p) }

func (s *socket) Close() error {
	s.closing.Do(func() { close(s.closed) })
	return s.raw.Close()
}

func (s *socket) expectTraffic(within time.Duration) {
	s.patience.Store(int64(within))
	s.renewDeadline()
}

func (s *socket) renewDeadline() {
	if patience := s.patience.Load(); patience > 0 {
		_ = s.raw.SetReadDeadline(time.Now().Add(time.Duration(patience))) // if closed, the read says so
	}
}

func (s *socket) Read(p []byte) (int, error) { return s.frames.Read(p) }

func (s *socket) receive(p []byte) (int, error) {
	s.renewDeadline()
	n, err := s.stream.Read(p)
	if err != nil {
		s.Close()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			err = fmt.Errorf("no heartbeat for %v", time.Duration(s.patience.Load()))
		}
	}
	return n, err
}

func (s *socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.holds > 0 && len(s.pending)+len(p) <= maxPending {
		s.pending = append(s.pending, p...)
		return len(p), nil
	}
	s.flush()
	n, err := s.stream.Write(p)
	if err != nil {
		s.Close()
	}
	return n, err
}

// hold keeps writes back until release. Nothing between the two may wait for
// the broker's answer.
func (s *socket) hold() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holds++
}

func (s *socket) release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.holds--
	s.flush()
}

// flush reports failure by closing the socket, which the reader sees at once.
func (s *socket) flush() {
	if len(s.pending) == 0 {
		return
	}
	if _, err := s.stream.Write(s.pending); err != nil {
		s.Close()
	}
	s.pending = s.pending[:0]
}
