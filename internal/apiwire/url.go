package apiwire

import (
	"maps"
	"net/url"
	"strings"
)

// SagaURL returns the path and query of a saga, or of the route that a suffix
// such as "/retry" names. An id that a proxy might rewrite goes in the query.
func SagaURL(id, suffix string, query url.Values) string {
	all := url.Values{}
	maps.Copy(all, query)
	if strings.Trim(id, ".") == "" || strings.Contains(id, "/") {
		all.Set("id", id)
		id = "-"
	}
	return WithQuery("/v1/sagas/"+url.PathEscape(id)+suffix, all)
}

// WithQuery adds a query, if there is any, to a path.
func WithQuery(path string, query url.Values) string {
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}
