package host

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/participant"
)

// Route serves a pattern by running fn in a transaction, with the {id} of the
// path, if it has one, and the JSON body, if there is one. A refusal is 404 if
// its type ends in NotFound, and otherwise 422.
func Route[T any](mux *http.ServeMux, p *participant.Service, pattern string,
	fn func(ctx context.Context, tx *participant.Tx, id int64, body T) (any, error),
) {
	mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		id, err := strconv.ParseInt(r.PathValue("id"), 10, 64)
		if err != nil && r.PathValue("id") != "" {
			fail(w, http.StatusBadRequest, "the id in the path must be a whole number")
			return
		}
		var body T
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&body); err != nil && !errors.Is(err, io.EOF) {
			fail(w, http.StatusBadRequest, "cannot read the body: "+err.Error())
			return
		}
		var result any
		err = p.Transact(r.Context(), func(ctx context.Context, tx *participant.Tx) (err error) {
			result, err = fn(ctx, tx, id, body)
			return err
		})
		switch reason, refused := participant.Refusal(err); {
		case refused && strings.HasSuffix(reason, "NotFound"):
			fail(w, http.StatusNotFound, reason)
		case refused:
			fail(w, http.StatusUnprocessableEntity, reason)
		case err != nil:
			slog.Error("a request failed", "route", pattern, "error", err)
			fail(w, http.StatusInternalServerError, "InternalError")
		default:
			respond(w, http.StatusOK, result)
		}
	})
}

func fail(w http.ResponseWriter, status int, why string) {
	respond(w, status, map[string]string{"error": why})
}

func respond(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
