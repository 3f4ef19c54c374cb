package spec

// Dir returns the directory that the catalog was loaded from, as it was given.
func (c *Catalog) Dir() string { return c.dir }
