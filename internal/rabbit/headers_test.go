package rabbit

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

func sized(kind byte, name, value string) []byte {
	entry := append(append([]byte{byte(len(name))}, name...), kind)
	return append(binary.BigEndian.AppendUint32(entry, uint32(len(value))), value...)
}

// contentFrame has a content type, these headers, and a correlation id.
func contentFrame(headers ...[]byte) []byte {
	table := slices.Concat(headers...)
	payload := binary.BigEndian.AppendUint16(make([]byte, 12), hasContentType|hasHeaders|1<<10)
	payload = binary.BigEndian.AppendUint32(append(payload, "\x04json"...), uint32(len(table)))
	payload = append(append(payload, table...), "\x02id"...)
	frame := binary.BigEndian.AppendUint32([]byte{frameContent, 0, 1}, uint32(len(payload)))
	return append(append(frame, payload...), 0xCE)
}

func TestTameKeepsWhatMatters(t *testing.T) {
	ours, small := sized('S', "saga-outcome", "success"), []byte("\x01nI\x00\x00\x00\x07")
	large := sized('S', "note", strings.Repeat("x", 3000))
	for name, c := range map[string]struct{ from, want []byte }{
		"plain":    {contentFrame(large, small, ours), contentFrame(large, small, ours)},
		"nested":   {contentFrame(sized('F', "t", string(small)), ours, sized('A', "a", "V"), small), contentFrame(ours, small)},
		"overflow": {contentFrame(large, large, small, ours), contentFrame(ours, small, large)},
		"unknown":  {contentFrame(ours, []byte("\x01n?rest")), contentFrame(ours)},
	} {
		if got := tame(c.from, 4096); !bytes.Equal(got, c.want) {
			t.Errorf("%s: got %.200q", name, got)
		}
	}
}

func FuzzTame(f *testing.F) {
	f.Add([]byte("\x01nI\x00\x00\x00\x07"))
	f.Add(sized('F', "t", "\x01nV"))
	f.Add(sized('S', "saga-id", strings.Repeat("x", 400)))
	f.Fuzz(func(t *testing.T, table []byte) {
		const frameSize = 200
		tame(table, frameSize) // anything at all must not panic
		got := tame(contentFrame(table), frameSize)
		start, end, ok := findHeaders(got)
		if !ok || len(got) > frameSize || !bytes.Equal(got, contentFrame(got[start:end])) {
			t.Fatalf("not a whole frame that fits: %q", got)
		}
		if again := tame(got, frameSize); !bytes.Equal(again, got) {
			t.Fatalf("%q is still not tame", got)
		}
	})
}
