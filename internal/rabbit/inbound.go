package rabbit

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"net"
	"sync/atomic"
)

// A frame is a type byte, two bytes of channel, four of size, the payload and an
// end byte. A method's payload begins with four bytes that name it.
const (
	frameHead    = 7
	frameMethod  = 1
	frameContent = 2 // a message's size and properties
	basicDeliver = 60<<16 | 60
)

// inbound hands the broker's frames to the client, one at a time.
//
// It counts deliveries as they arrive. The client passes them on through a
// goroutine of its own, and cannot say whether that still holds any.
type inbound struct {
	from       *bufio.Reader
	frameSize  atomic.Int64 // as agreed with the broker
	deliveries atomic.Uint64
	budget     atomic.Pointer[budget] // nil for none

	left    int          // bytes of the current frame still in from
	content bytes.Buffer // the current frame, if it holds properties
	pending []byte       // what the client has yet to read of that
}

func (in *inbound) Read(p []byte) (n int, err error) {
	if in.left == 0 && len(in.pending) == 0 {
		if err := in.beginFrame(); err != nil {
			return 0, err
		}
	}
	if len(in.pending) > 0 {
		n = copy(p, in.pending)
		in.pending = in.pending[n:]
		return n, nil
	}
	n, err = in.from.Read(p[:min(len(p), in.left)])
	in.left -= n
	return n, err
}

func (in *inbound) beginFrame() error {
	head, err := in.from.Peek(frameHead)
	if err != nil {
		return err
	}
	size := int64(binary.BigEndian.Uint32(head[3:]))
	if head[0] == frameContent {
		return in.readContent(frameHead + size + 1)
	}
	in.left = frameHead + int(min(size, maxFrame)) + 1 // the client refuses a larger one
	if head[0] != frameMethod || size < 4 {
		return nil
	}
	if head, err = in.from.Peek(frameHead + 4); err != nil {
		return err
	}
	if binary.BigEndian.Uint32(head[frameHead:]) == basicDeliver {
		if b := in.budget.Load(); b != nil {
			if err := b.await(); err != nil {
				return err
			}
		}
		in.deliveries.Add(1)
	}
	return nil
}

func (in *inbound) readContent(length int64) error {
	in.content.Reset()
	for left := length; left > 0; { // it grows only as bytes come, whatever the frame claims
		part, err := in.from.Peek(int(min(left, int64(in.from.Size()))))
		if err != nil {
			return err
		}
		in.content.Write(part)
		_, _ = in.from.Discard(len(part))
		left -= int64(len(part))
	}
	in.pending = tame(in.content.Bytes(), int(in.frameSize.Load()))
	if b := in.budget.Load(); b != nil && len(in.pending) > contentFixed {
		b.spend(binary.BigEndian.Uint64(in.pending[contentBodySize:]))
	}
	return nil
}

// budget bounds the bytes of unacknowledged deliveries, where the broker can
// only bound their number. It belongs to the goroutine that reads.
type budget struct {
	limit  uint64
	acked  *atomic.Uint64 // the consumer's
	room   chan struct{}
	closed <-chan struct{}

	sizes []uint64 // of the deliveries after the one tagged freed
	freed uint64
	spent uint64
}

func (b *budget) spend(size uint64) {
	b.sizes = append(b.sizes, size)
	b.spent += size
}

// await waits until there is room for another delivery.
func (b *budget) await() error {
	for {
		for acked := b.acked.Load(); b.freed < acked && len(b.sizes) > 0; b.freed++ {
			b.spent, b.sizes = b.spent-b.sizes[0], b.sizes[1:]
		}
		if b.spent < b.limit {
			return nil
		}
		select {
		case <-b.room:
		case <-b.closed:
			return net.ErrClosed
		}
	}
}
