package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// server is how to reach a database.
type server struct {
	config *pgxpool.Config
	// name may be printed.
	name    string
	silence time.Duration
}

const (
	silenceParameter = "silence_timeout"
	defaultSilence   = 5 * time.Second
)

func parseURL(raw string) (*server, error) {
	scheme, rest, _ := strings.Cut(raw, "://")
	if scheme != "postgres" && scheme != "postgresql" {
		return nil, errors.New("it must have the form postgres://USER:PASSWORD@HOST/DATABASE")
	}
	// Part of such a password would be taken for the host or the database, and
	// then be printed.
	if at := strings.LastIndex(rest, "@"); at >= 0 && strings.Contains(rest[:at], ":") && strings.ContainsAny(rest[:at], "@/?") {
		return nil, errors.New("it is unclear where its password ends; in a user, password or parameter, write @ as %40, / as %2F and ? as %3F")
	}
	config, err := pgxpool.ParseConfig(raw)
	if err != nil {
		return nil, withoutURL(err)
	}
	s, conn := &server{config: config, silence: defaultSilence}, config.ConnConfig
	if text, ok := conn.RuntimeParams[silenceParameter]; ok {
		delete(conn.RuntimeParams, silenceParameter)
		if s.silence, err = time.ParseDuration(text); err != nil || s.silence < time.Second || s.silence > time.Hour {
			return nil, fmt.Errorf("%s must be a duration from 1s to 1h, such as 10s", silenceParameter)
		}
	}
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = 2 * s.silence
	}
	conn.RuntimeParams["client_encoding"] = "UTF8"
	if conn.RuntimeParams["application_name"] == "" {
		conn.RuntimeParams["application_name"] = "sagarun"
	}
	s.name = printable(&conn.Config)
	return s, nil
}

// withoutURL keeps pgx's reason and drops its quotation of the URL, from which
// it does not promise to remove the password.
func withoutURL(err error) error {
	parse, ok := errors.AsType[*pgconn.ParseConfigError](err)
	if !ok {
		return err
	}
	parse.ConnString = ""
	reason := strings.TrimPrefix(parse.Error(), "cannot parse ``: ")
	if strings.HasPrefix(reason, "failed to parse as URL") {
		reason = "it is malformed; check its host and parameters, and write % in a password as %25"
	}
	return errors.New(reason)
}

func printable(c *pgconn.Config) string {
	u := url.URL{Scheme: "postgres", User: url.User(c.User), Host: net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))), Path: "/" + c.Database}
	if path := c.RuntimeParams["search_path"]; path != "" {
		u.RawQuery = url.Values{"search_path": {path}}.Encode()
	}
	return u.String()
}

func (s *server) newPool(size int32) (*pgxpool.Pool, error) {
	config := s.config.Copy()
	config.MaxConns = size
	// Beginning a transaction shows as well as a ping whether a connection is dead.
	config.ShouldPing = func(context.Context, pgxpool.ShouldPingParams) bool { return false }
	return pgxpool.NewWithConfig(context.Background(), config)
}

// connect makes a connection outside the pools.
func (s *server) connect(ctx context.Context, notified pgconn.NotificationHandler) (*pgconn.PgConn, error) {
	config := s.config.ConnConfig.Config.Copy()
	config.OnNotification = notified
	return pgconn.ConnectConfig(ctx, config)
}

// hangUp closes a connection without waiting for a server that may be gone.
func hangUp(pg *pgconn.PgConn) {
	ctx, cancel := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer cancel()
	_ = pg.Close(ctx)
	_ = pg.Conn().Close()
}

// explain turns a failure to connect, which pgx reports on a line for each
// address and TLS mode that it tried, into one line with a remedy.
func explain(err error) error {
	connect, ok := errors.AsType[*pgconn.ConnectError](err)
	if !ok || errors.Is(err, context.Canceled) {
		return err
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		remedy := "see the server's log"
		switch refusal.Code {
		case "28000", "28P01":
			remedy = "check the user and the password, which may also come from PGPASSWORD or ~/.pgpass"
		case "42704", "22023":
			remedy = "check the URL's parameters"
		case "3D000":
			remedy = "create the database first"
		}
		return fmt.Errorf("PostgreSQL refused the connection: %s; %s", refusal.Message, remedy)
	}
	lines := strings.Split(connect.Unwrap().Error(), "\n")
	return fmt.Errorf("PostgreSQL cannot be reached: %s; check that it is running, and the URL", lines[len(lines)-1])
}
