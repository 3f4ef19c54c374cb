package rabbit

import (
	"encoding/binary"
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
// It counts deliveries as they arrive. The client passes them on through a
// goroutine of its own, and cannot say whether that still holds any.
type socket struct {
	raw    net.Conn
	stream io.ReadWriter // raw, or TLS over it

	patience atomic.Int64 // how long a read may take; zero for ever
	frames   frameCounter

	mu      sync.Mutex
	holds   int
	pending []byte
}

const maxPending = 64 << 10

func (s *socket) Close() error { return s.raw.Close() }

func (s *socket) expectTraffic(within time.Duration) {
	s.patience.Store(int64(within))
	s.renewDeadline()
}

func (s *socket) renewDeadline() {
	if patience := s.patience.Load(); patience > 0 {
		_ = s.raw.SetReadDeadline(time.Now().Add(time.Duration(patience))) // if closed, the read says so
	}
}

func (s *socket) Read(p []byte) (int, error) {
	s.renewDeadline()
	n, err := s.stream.Read(p)
	s.frames.scan(p[:n])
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

// frameCounter follows the frames in a stream and counts those that begin a
// delivery. A frame is a type byte, two of channel, four of size, the payload
// and an end byte; a method's payload begins with four bytes that name it.
type frameCounter struct {
	deliveries atomic.Uint64

	head [frameHead + 4]byte
	have int // bytes of head read
	skip int // bytes of the frame left after head
}

const (
	frameHead    = 7
	frameMethod  = 1
	basicDeliver = 60<<16 | 60
)

func (f *frameCounter) scan(p []byte) {
	for len(p) > 0 {
		if f.skip > 0 {
			n := min(f.skip, len(p))
			f.skip, p = f.skip-n, p[n:]
			continue
		}
		if f.have == 0 {
			f.head[0] = p[0]
		}
		want := frameHead
		if f.head[0] == frameMethod {
			want = len(f.head)
		}
		n := copy(f.head[f.have:want], p)
		if f.have, p = f.have+n, p[n:]; f.have < want {
			return
		}
		if want > frameHead && binary.BigEndian.Uint32(f.head[frameHead:]) == basicDeliver {
			f.deliveries.Add(1)
		}
		f.have, f.skip = 0, frameHead+int(binary.BigEndian.Uint32(f.head[3:]))+1-want
	}
}
