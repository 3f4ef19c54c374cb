package store

import "fmt"

// MigrationsTable lists the migrations that a store has had. The highest is
// its format.
const MigrationsTable = "sagarun_migrations"

// CheckFormat refuses a store that a later release wrote.
func CheckFormat(format, latest int64) error {
	if format > latest {
		return fmt.Errorf("a newer sagarun wrote it (format %d, and this one knows up to %d); upgrade sagarun", format, latest)
	}
	return nil
}
