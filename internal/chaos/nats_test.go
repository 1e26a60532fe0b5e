//go:build linux

package chaos

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/eslp/eslp/internal/rig/process"
)

// natsVariable makes the test binary a NATS server, on the file that it names.
const natsVariable = "CHAOS_NATS_CONFIG"

func runNATS(file string) {
	s := must(server.NewServer(must(server.ProcessConfigFile(file))))
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	os.Exit(0)
}

func freeAddress() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return listener.Addr().String()
}

// natsServer is one process of a cluster.
type natsServer struct {
	*process.Process
	name, url, file string
}

func (n *natsServer) start(t *testing.T) {
	n.Process = process.Start(t, "", []string{natsVariable + "=" + n.file}, must(os.Executable()))
}

func startNATS(t *testing.T) []*natsServer {
	routes := []string{freeAddress(), freeAddress(), freeAddress()}
	var servers []*natsServer
	for i, route := range routes {
		dir, address := t.TempDir(), freeAddress()
		n := &natsServer{name: fmt.Sprint("nats", i), url: "nats://" + address, file: filepath.Join(dir, "nats.conf")}
		settings := fmt.Sprintf("server_name: %s\nlisten: %q\njetstream {store_dir: %q}\ncluster {name: chaos, listen: %q, routes: [\"nats://%s\"]}\n",
			n.name, address, dir, route, strings.Join(routes, `", "nats://`))
		if err := os.WriteFile(n.file, []byte(settings), 0o600); err != nil {
			t.Fatal(err)
		}
		n.start(t)
		servers = append(servers, n)
	}
	return servers
}
