package userinput

import (
	"context"
	"io"
	"sync"
)

// Interruptible returns a reader that gives up when ctx ends, even while r, a
// terminal or a pipe, has nothing to say. It leaves r alone until first read.
func Interruptible(ctx context.Context, r io.Reader) io.Reader {
	out, in := io.Pipe()
	return &lazyReader{out, sync.OnceFunc(func() {
		context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
		go func() {
			_, err := io.Copy(in, r)
			in.CloseWithError(err)
		}()
	})}
}

type lazyReader struct {
	r     io.Reader
	begin func()
}

func (l *lazyReader) Read(p []byte) (int, error) {
	l.begin()
	return l.r.Read(p)
}
