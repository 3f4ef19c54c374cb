package postgres

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/sagarun/sagarun/internal/store"
)

// binaryTypes are those that our columns have. Any other travels as text.
var binaryTypes = map[uint32]string{pgtype.Int8OID: "bigint", pgtype.TextOID: "text", pgtype.ByteaOID: "bytea"}

// prepared is a statement that the server holds.
type prepared struct {
	*pgconn.StatementDescription
	argumentFormats, resultFormats []int16
}

func newPrepared(d *pgconn.StatementDescription) *prepared {
	format := func(oid uint32) int16 {
		if binaryTypes[oid] != "" {
			return pgtype.BinaryFormatCode
		}
		return pgtype.TextFormatCode
	}
	p := &prepared{StatementDescription: d}
	for _, oid := range d.ParamOIDs {
		p.argumentFormats = append(p.argumentFormats, format(oid))
	}
	for _, field := range d.Fields {
		p.resultFormats = append(p.resultFormats, format(field.DataTypeOID))
	}
	return p
}

// call is a statement with the arguments for one or more rows. Each argument is
// kept as a binary array: a header, then each row's length and value.
type call struct {
	*statement
	arrays [][]byte
	rows   int
}

const (
	arrayHeader = 20
	null        = math.MaxUint32 // as a length
)

func newCall(s *statement) *call {
	c := &call{statement: s, arrays: s.spare}
	if s.spare = nil; c.arrays == nil {
		c.arrays = make([][]byte, len(s.one.ParamOIDs))
	}
	for i, array := range c.arrays {
		if array == nil || cap(array) > window/2 {
			array = make([]byte, 64)
		}
		c.arrays[i] = array[:arrayHeader]
	}
	return c
}

// add copies in one row's arguments, and returns their size.
func (c *call) add(args []any) (size int, err error) {
	if len(args) != len(c.arrays) {
		return 0, fmt.Errorf("%d arguments for %d places", len(args), len(c.arrays))
	}
	for i, arg := range args {
		start := len(c.arrays[i])
		array := binary.BigEndian.AppendUint32(c.arrays[i], null)
		if b, isBytes := arg.([]byte); arg != nil && (!isBytes || b != nil) {
			if array, err = appendValue(array, c.one.ParamOIDs[i], arg); err != nil {
				return 0, fmt.Errorf("argument %d: %w", i+1, err)
			}
			binary.BigEndian.PutUint32(array[start:], uint32(len(array)-start-4))
		}
		c.arrays[i], size = array, size+len(array)-start
	}
	c.rows++
	return size, nil
}

func appendValue(to []byte, oid uint32, arg any) ([]byte, error) {
	switch v := arg.(type) {
	case int64:
		if oid == pgtype.Int8OID {
			return binary.BigEndian.AppendUint64(to, uint64(v)), nil
		}
		return strconv.AppendInt(to, v, 10), nil
	case string:
		if oid == pgtype.ByteaOID {
			return append(to, v...), nil
		} else if oid != pgtype.Int8OID {
			return appendEscaped(to, v), nil
		}
	case []byte:
		if oid == pgtype.ByteaOID {
			return append(to, v...), nil
		} else if oid != pgtype.Int8OID {
			return appendEscaped(to, string(v)), nil
		}
	}
	return nil, fmt.Errorf("a %T does not fit its place", arg)
}

func (c *call) send(pipeline *pgconn.Pipeline) {
	if c.spare = c.arrays; c.rows > 1 {
		for i, array := range c.arrays {
			// One dimension, perhaps with nulls, of this type and length, counted from 1.
			for j, word := range [...]uint32{1, 1, c.one.ParamOIDs[i], uint32(c.rows), 1} {
				binary.BigEndian.PutUint32(array[4*j:], word)
			}
		}
		pipeline.SendQueryStatement(c.set.StatementDescription, c.arrays, []int16{pgtype.BinaryFormatCode}, c.set.resultFormats)
		return
	}
	values := make([][]byte, len(c.arrays))
	for i, array := range c.arrays {
		if binary.BigEndian.Uint32(array[arrayHeader:]) != null {
			values[i] = array[arrayHeader+4:]
		}
	}
	pipeline.SendQueryStatement(c.one.StatementDescription, values, c.one.argumentFormats, c.one.resultFormats)
}

// decodeRow gives the types that SQLite would.
func decodeRow(fields []pgconn.FieldDescription, values [][]byte) store.Row {
	row := make(store.Row, len(values))
	for i, v := range values {
		if v == nil {
			continue
		}
		switch fields[i].DataTypeOID {
		case pgtype.Int8OID:
			row[i] = int64(binary.BigEndian.Uint64(v))
		case pgtype.ByteaOID:
			row[i] = bytes.Clone(v)
		case pgtype.BoolOID:
			row[i] = int64(bytes.Count(v, []byte("t")))
		case pgtype.Int2OID, pgtype.Int4OID, pgtype.NumericOID:
			if n, err := strconv.ParseInt(string(v), 10, 64); err == nil {
				row[i] = n
			}
		default:
			row[i] = unescape(string(v))
		}
	}
	return row
}
