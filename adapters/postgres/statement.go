package postgres

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// statement is a piece of the shared SQL, as one connection has prepared it.
type statement struct {
	name, sql string
	// many is set if the statement may be run for several rows at once.
	many bool
	// set takes an array for each argument. It is prepared when first needed.
	one, set *prepared
	// spare is the memory of a call that has been sent, for the next to use.
	spare [][]byte
}

func newStatement(sql string, n int) *statement {
	sql, many := strings.CutPrefix(sql, "/*many*/ ")
	return &statement{name: "sagarun_" + strconv.Itoa(n), sql: locking.Replace(sql), many: many}
}

var locking = strings.NewReplacer("/*lock*/", "FOR UPDATE", "/*skip*/", "FOR UPDATE SKIP LOCKED")

var placeholder = regexp.MustCompile(`'[^']*'|\?`)

// number turns each ? that is outside quotes into a prefix and its number.
func number(sql, prefix string) string {
	n := 0
	return placeholder.ReplaceAllStringFunc(sql, func(match string) string {
		if match != "?" {
			return match
		}
		n++
		return prefix + strconv.Itoa(n)
	})
}

func (s *statement) forOne() string { return number(s.sql, "$") }

var (
	firstColumn = regexp.MustCompile(`^(\w+) = (a\.p\d+)`)
	laterColumn = regexp.MustCompile(`= (a\.p\d+)`)
)

// lookUp restates a match on a primary key so that it is no ordinary join. Given
// a plain =, the planner may choose to walk the whole index instead.
func lookUp(where string) string {
	return laterColumn.ReplaceAllString(firstColumn.ReplaceAllString(where, "$1 = ANY (ARRAY[$2])"), "BETWEEN $1 AND $1")
}

// forSet rewrites the statement to run once for each element of its arguments.
// The server then sets up one executor instead of hundreds, which is most of
// what a small statement costs.
//
// Every form leaves the planner one plan, whatever it believes of the table's
// size: go through the arrays in order, and look each row up in an index.
func (s *statement) forSet() string {
	var arrays, columns []string
	for i, oid := range s.one.ParamOIDs {
		arrays = append(arrays, fmt.Sprintf("$%d::%s[]", i+1, binaryTypes[oid]))
		columns = append(columns, fmt.Sprintf("p%d", i+1))
	}
	source := fmt.Sprintf("unnest(%s) AS a (%s)", strings.Join(arrays, ", "), strings.Join(columns, ", "))

	sql := number(s.sql, "a.p")
	join := " FROM "
	switch verb, _, _ := strings.Cut(sql, " "); verb {
	case "INSERT":
		head, values, _ := strings.Cut(sql, "VALUES (")
		return head + "SELECT " + strings.TrimSuffix(values, ")") + " FROM " + source
	case "DELETE":
		join = " USING "
		fallthrough
	case "UPDATE":
		head, where, _ := strings.Cut(sql, "WHERE ")
		return head + join + source + " WHERE " + lookUp(where)
	}
	return "SELECT q.* FROM " + source + ", LATERAL (SELECT * FROM (" + sql + ") AS q OFFSET 0) AS q"
}
