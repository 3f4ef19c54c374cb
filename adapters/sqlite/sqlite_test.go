package sqlite

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/sagarun/sagarun/internal/store"
)

// The driver ignores a misspelt setting, and no kill -9 would show the loss.
func TestDurabilitySettingsAreInForce(t *testing.T) {
	s, err := Open(t.Context(), filepath.Join(t.TempDir(), "a b#c?%41.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	err = s.Write(t.Context(), func(c store.Conn) error {
		for pragma, want := range map[string]string{"synchronous": "2", "journal_mode": "wal", "fullfsync": "1", "foreign_keys": "1"} {
			if got := fmt.Sprint(c.Query("PRAGMA " + pragma)[0][0]); got != want {
				t.Errorf("%s is %s, want %s", pragma, got, want)
			}
		}
		if file := c.Query("PRAGMA database_list")[0].Text(2); filepath.Base(file) != "a b#c?%41.db" {
			t.Errorf("it opened %s", file)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
