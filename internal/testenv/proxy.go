package testenv

import (
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// TCPProxy stands between a client and a server, and breaks the network.
type TCPProxy struct {
	Addr string // where it listens: host:port
	URL  string // the target with Addr as its host, if the target was a URL

	target string
	mu     sync.Mutex
	state  proxyState
	links  map[*link]bool
}

type proxyState int

const (
	passing proxyState = iota
	cut
	blackHole
)

// link is one client's connection.
type link struct {
	client, server net.Conn
	silent         atomic.Bool
}

// Proxy listens on loopback and passes connections on to target, which is
// host:port or a URL with both.
func Proxy(t testing.TB, target string) *TCPProxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &TCPProxy{Addr: listener.Addr().String(), target: target, links: map[*link]bool{}}
	if strings.Contains(target, "://") {
		u, err := url.Parse(target)
		must(t, err)
		p.target, u.Host = u.Host, p.Addr
		p.URL = u.String()
	}
	t.Cleanup(func() {
		listener.Close()
		p.Cut()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client)
		}
	}()
	return p
}

// Cut closes every connection, and each new one until Restore.
func (p *TCPProxy) Cut() { p.set(cut) }

// BlackHole discards all traffic until Restore, and tells neither end, not
// even that the other has hung up.
func (p *TCPProxy) BlackHole() { p.set(blackHole) }

// Restore lets new connections through. Those that have lost bytes are closed.
func (p *TCPProxy) Restore() { p.set(passing) }

func (p *TCPProxy) set(state proxyState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.state = state
	for l := range p.links {
		switch {
		case state == blackHole:
			l.silent.Store(true)
		case state == cut || l.silent.Load():
			l.close()
			delete(p.links, l)
		}
	}
}

func (p *TCPProxy) serve(client net.Conn) {
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		client.Close()
		return
	}
	l := &link{client: client, server: server}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state == cut {
		l.close()
		return
	}
	l.silent.Store(p.state == blackHole)
	p.links[l] = true
	go l.pump(client, server)
	go l.pump(server, client)
}

func (l *link) pump(from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if err == nil && !l.silent.Load() {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			break
		}
	}
	if !l.silent.Load() {
		l.close()
	}
}

func (l *link) close() {
	l.client.Close()
	l.server.Close()
}
