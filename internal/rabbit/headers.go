package rabbit

import (
	"encoding/binary"
	"slices"
)

// A content frame's payload begins with four bytes of class, eight of body size
// and two of flags. The flags say which properties follow, and the headers are
// the third.
const (
	contentBodySize = frameHead + 4
	contentFlags    = contentBodySize + 8
	contentFixed    = contentFlags + 2

	hasContentType = 1 << 15
	hasEncoding    = 1 << 14
	hasHeaders     = 1 << 13
)

// The client ends the connection at headers that are nested too deep, are too
// many, or overflow a frame, as a redelivery's count can make them do. The
// message would then come again, and no other would ever get past it.
const (
	maxHeaders = 1000
	// A header of this size is kept when the frame overflows and others go.
	smallHeader = 300
)

// tame returns a content frame that the client can read. It leaves out the
// headers that hold tables or arrays, which nothing here looks at, and as many
// of the others as must go, the large ones first.
func tame(frame []byte, frameSize int) []byte {
	start, end, ok := findHeaders(frame)
	if !ok {
		return frame
	}
	table := frame[start:end]
	flat, count := true, 0
	for rest := table; flat && len(rest) > 0; count++ {
		var size int
		size, flat = measureHeader(rest)
		rest = rest[size:]
	}
	if flat && count <= maxHeaders && len(frame) <= frameSize {
		return frame
	}

	kept := keepHeaders(table, frameSize-(len(frame)-len(table)))
	tamed := slices.Concat(frame[:start], kept, frame[end:])
	binary.BigEndian.PutUint32(tamed[start-4:], uint32(len(kept)))
	binary.BigEndian.PutUint32(tamed[3:], uint32(len(tamed)-frameHead-1))
	return tamed
}

func findHeaders(frame []byte) (start, end int, ok bool) {
	if len(frame) <= contentFixed {
		return 0, 0, false
	}
	flags, at := binary.BigEndian.Uint16(frame[contentFlags:]), contentFixed
	for _, text := range [...]uint16{hasContentType, hasEncoding} {
		if flags&text != 0 && at < len(frame) {
			at += 1 + int(frame[at])
		}
	}
	if flags&hasHeaders == 0 || at+4 >= len(frame) {
		return 0, 0, false
	}
	start = at + 4
	size := binary.BigEndian.Uint32(frame[at:])
	return start, start + int(size), int64(size) < int64(len(frame)-start)
}

// keepHeaders picks flat headers that fit the room: ours, then the small, then any.
func keepHeaders(table []byte, room int) (kept []byte) {
	count := 0
	for rank := range 3 {
		for rest := table; len(rest) > 0; {
			size, flat := measureHeader(rest)
			if header := rest[:size]; flat && rankOf(header) == rank && count < maxHeaders && len(kept)+size <= room {
				kept, count = append(kept, header...), count+1
			}
			rest = rest[size:]
		}
	}
	return kept
}

func rankOf(header []byte) int {
	const ours = "saga-"
	switch {
	case len(header) > smallHeader:
		return 2
	case int(header[0]) > len(ours) && string(header[1:1+len(ours)]) == ours:
		return 0
	}
	return 1
}

// measureHeader gives the length of a table's first entry, and whether its value
// is a single one that the client knows. An unreadable entry takes all the rest.
func measureHeader(table []byte) (length int, flat bool) {
	at := 1 + int(table[0]) // past the name
	if at >= len(table) {
		return len(table), false
	}
	kind, value := table[at], table[at+1:]
	var size int64
	switch kind {
	case 'V':
	case 't', 'b', 'B':
		size = 1
	case 's', 'u':
		size = 2
	case 'I', 'i', 'f':
		size = 4
	case 'D':
		size = 5
	case 'l', 'L', 'd', 'T':
		size = 8
	case 'S', 'x', 'A', 'F':
		if size = 4; len(value) >= 4 {
			size += int64(binary.BigEndian.Uint32(value))
		}
	default:
		return len(table), false
	}
	if size > int64(len(value)) {
		return len(table), false
	}
	return at + 1 + int(size), kind != 'A' && kind != 'F' && kind != 'L'
}
