package trial

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/eslp/eslp/internal/admin"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/mc/node"
)

func adminURL(c node.Config) string {
	switch address := config.Dialable(c.MC.AdminListen); {
	case address == "":
		return ""
	case c.Admin.TLS.Set():
		return "https://" + address
	default:
		return "http://" + address
	}
}

// Backup copies a backup of the running server's store to w.
func (s *Site) Backup(ctx context.Context, w io.Writer) error {
	if s.Reach.Admin == "" || s.Config.MC.BackupPassword == "" {
		return errors.New("a backup needs mc.admin_listen and mc.backup_password, and a server started with them")
	}
	trust, err := certs.TrustOwn(string(s.Config.Admin.TLS.Cert))
	if err != nil {
		return fmt.Errorf("admin.tls: %w", err)
	}
	client := admin.Client{
		URL: s.Reach.Admin, User: node.BackupUser, Password: s.Config.MC.BackupPassword,
		HTTP: &http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}},
	}
	response, err := client.Get(ctx, node.BackupPath, nil)
	if errors.Is(err, admin.ErrLogin) {
		return errors.New("the server was started with another mc.backup_password")
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(w, response.Body); err != nil {
		return fmt.Errorf("the backup is incomplete: %w", err)
	}
	return nil
}
