package node

import (
	"errors"

	"github.com/eslp/eslp/internal/config"
)

// Reload applies what can change while the server runs: certificates, agents,
// users, peers, bindings and data files. A part whose new settings fail keeps
// its old ones, and does not hold up the others.
func (n *Node) Reload(load func() (config.Config, error)) (err error) {
	n.reloading.Lock()
	defer n.reloading.Unlock()
	defer func() { n.observer.Reloaded(err) }()
	c, err := load()
	if err != nil {
		return err
	}
	for _, key := range config.NeedRestart(n.config, c) {
		n.log.Warn("a changed setting takes effect only after a restart", "key", key)
	}
	n.engine.SetBindings(bindings(c.SLP))
	return errors.Join(n.reloadPeople(c), n.positioning.reload(c), n.setTrace(c.Trace))
}

// reloadPeople replaces who may connect, and how each side proves itself.
func (n *Node) reloadPeople(c config.Config) error {
	var p config.Problems
	creds, err := loadCredentials(c)
	if err == nil {
		err = n.replaceCredentials(creds)
	}
	if err != nil {
		p.Add("certificates", err)
		creds = n.credentials.Load()
	}
	p.Add("mlp.agents", n.gateway.Reload(agents(c.MLP), creds.push.ClientConfig()))
	if n.roaming != nil {
		p.Add("rlp", n.roaming.Reload(n.roamingConfig(c.RLP, creds)))
	}
	if n.console != nil {
		p.Add("admin.users", n.setUsers(c.Admin))
	}
	return p.Err()
}
