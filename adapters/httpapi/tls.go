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
func (c *Config) tlsConfig() (*tls.Config, error) {
	switch {
	case c.CertFile == "" && c.KeyFile == "":
		return nil, nil
	case c.CertFile == "" || c.KeyFile == "":
		return nil, apiwire.Invalid.New("TLS needs both a certificate (tls_cert) and its key (tls_key)")
	}
	pair := &keyPair{files: [2]string{c.CertFile, c.KeyFile}, log: c.Logger}
	if err := pair.refresh(); err != nil {
		return nil, apiwire.Invalid.New("the TLS certificate %s and key %s cannot be used: %v", c.CertFile, c.KeyFile, err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}, GetCertificate: pair.get}, nil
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
