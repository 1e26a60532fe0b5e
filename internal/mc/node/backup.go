package node

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/eslp/eslp/internal/mc/gateway"
	"github.com/eslp/eslp/internal/mc/location"
	"github.com/eslp/eslp/internal/mc/priority"
)

// The admin listener serves a backup at BackupPath, to BackupUser with mc.backup_password.
const (
	BackupPath = "/backup"
	BackupUser = "backup"
)

// minBackupPassword puts guessing out of reach.
const minBackupPassword = 16

func (n *Node) backupHandler() http.Handler {
	mux := http.NewServeMux()
	if n.config.MC.BackupPassword != "" {
		mux.HandleFunc("GET "+BackupPath, n.serveBackup)
	}
	return mux
}

func (n *Node) serveBackup(w http.ResponseWriter, req *http.Request) {
	user, password, _ := req.BasicAuth()
	given, want := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(n.config.MC.BackupPassword))
	if subtle.ConstantTimeCompare(given[:], want[:]) != 1 || user != BackupUser {
		w.Header().Set("WWW-Authenticate", `Basic realm="mcx"`)
		http.Error(w, "log in as "+BackupUser+", with mc.backup_password", http.StatusUnauthorized)
		return
	}
	// With a few records to a user it fits in memory, so a failure can still be reported.
	var backup bytes.Buffer
	if err := n.store.Backup(req.Context(), &backup); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	n.log.Info("a backup was taken", "from", req.RemoteAddr)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Type", "application/gzip")
	http.ServeContent(w, req, "", time.Time{}, bytes.NewReader(backup.Bytes()))
}

// Restore fills the empty store that c names from a backup, and returns how
// many entries it wrote.
func Restore(ctx context.Context, c Config, backup io.ReadSeeker) (int, error) {
	n := &Node{config: c, log: slog.New(slog.DiscardHandler)}
	defer n.Close()
	if err := n.openStore(); err != nil {
		return 0, err
	}
	for _, bucket := range slices.Concat(gateway.Buckets(), location.Buckets(), priority.Buckets()) {
		if _, err := n.store.Bucket(bucket); err != nil {
			return 0, err
		}
	}
	return n.store.Restore(ctx, backup)
}
