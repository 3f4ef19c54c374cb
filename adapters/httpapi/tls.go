package httpapi

import (
	"crypto/tls"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
)

// tlsConfig returns nil if the server is to speak plain HTTP.
func (a *api) tlsConfig() (*tls.Config, error) {
	switch {
	case a.CertFile == "" && a.KeyFile == "":
		return nil, nil
	case a.CertFile == "" || a.KeyFile == "":
		return nil, apiwire.Invalid.New("TLS needs both a certificate and its key")
	}
	pair := &keyPair{files: [2]string{a.CertFile, a.KeyFile}, log: a.Logger}
	if err := pair.refresh(); err != nil {
		return nil, apiwire.Invalid.New("the TLS certificate %s and key %s cannot be used: %v", a.CertFile, a.KeyFile, err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: pair.get}, nil
}

// keyPair follows two files, so that a renewed certificate needs no restart.
type keyPair struct {
	files [2]string
	log   *slog.Logger

	mu      sync.Mutex
	changed [2]time.Time
	current *tls.Certificate
}

func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.refresh(); err != nil {
		p.log.Warn("keeping the old TLS certificate, as the new one cannot be used", "error", err)
	}
	return p.current, nil
}

func (p *keyPair) refresh() error {
	var changed [2]time.Time
	for i, file := range p.files {
		if info, err := os.Stat(file); err == nil {
			changed[i] = info.ModTime()
		}
	}
	if p.current != nil && changed == p.changed {
		return nil
	}
	p.changed = changed
	pair, err := tls.LoadX509KeyPair(p.files[0], p.files[1])
	if err == nil {
		p.current = &pair
	}
	return err
}
