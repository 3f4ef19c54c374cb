package userinput

import (
	"context"
	"errors"
	"io"
	"testing"
)

func TestAnInterruptEndsAReadThatWouldBlock(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	stdin, keyboard := io.Pipe()
	defer keyboard.Close()
	go func() {
		_, _ = io.WriteString(keyboard, `{"half": `)
		interrupt()
	}()
	if _, err := Read("input", "-", Interruptible(ctx, stdin), 100); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
