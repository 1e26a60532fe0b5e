package demo

import (
	"net"
	"os"

	"github.com/eslp/eslp/geo"
	"github.com/eslp/eslp/internal/certs"
	"github.com/eslp/eslp/internal/config"
	"github.com/eslp/eslp/internal/handset"
	"github.com/eslp/eslp/internal/node"
	"github.com/eslp/eslp/internal/rig"
)

// Only the visited platform lists this cell.
const (
	visitedNetwork = "001-02"
	visitedCells   = "radio,mcc,net,area,cell,unit,lon,lat,range\nLTE,1,2,7,1025,55,-0.0030,51.4785,600\n"
)

// roamingFlows have a second server as the visited network's platform.
func roamingFlows() []Flow {
	return []Flow{
		{"roaming", "the caller is in another network, whose platform translates the cell (RLP ERLIR, over mutual TLS)", withVisited,
			func(s *stage) error { return s.locates(s.caller(roaming, cellOnly), request()) }},
		{"roaming-set-initiated", "a roaming handset starts the session, and the visited platform is asked (RLP SRLIR)", withVisited,
			func(s *stage) error { return s.reportsCaller(s.caller(roaming, cellOnly), false) }},
		{"roaming-hung", "the visited platform never answers, and the agent still gets the handset's fix at once", withHungVisited,
			func(s *stage) error { return s.locates(s.caller(roaming), request()) }},
	}
}

func roaming(h *handset.Handset) {
	h.Radio = servedBy(geo.Cell{Radio: geo.RadioLTE, Network: geo.Network{MCC: 1, MNC: 2, MNCDigits: 2}, Area: 7, ID: 1025})
}

func withVisited(s *stage) error {
	visited, err := rig.New()
	if err != nil {
		return err
	}
	s.onClose(visited.Close)
	if err := os.WriteFile(visited.Path("cells.csv"), []byte(visitedCells), 0o600); err != nil {
		return err
	}
	if visited.Config.RLP, err = s.platform("visited", config.Peer{ID: "home", Certificate: "home"}); err != nil {
		return err
	}
	visited.Config.RLP.Listen = rig.AnyPort
	if err := visited.Start(node.Options{}); err != nil {
		return err
	}
	return s.roamTo(visited.Node.Addresses().RLP)
}

func withHungVisited(s *stage) error {
	neverAccepts, err := net.Listen("tcp", rig.AnyPort)
	if err != nil {
		return err
	}
	s.onClose(func() { _ = neverAccepts.Close() })
	return s.roamTo("https://" + neverAccepts.Addr().String())
}

func (s *stage) roamTo(url string) (err error) {
	s.Config.RLP, err = s.platform("home", config.Peer{ID: "visited", URL: url, Networks: []string{visitedNetwork}})
	return err
}

// platform returns one side's RLP settings, with a certificate that the other trusts.
func (s *stage) platform(id string, peer config.Peer) (config.RLP, error) {
	cert, key := s.Path(id+".pem"), s.Path(id+".key")
	files := config.TLSFiles{Cert: config.Path(cert), Key: config.Path(key), CA: config.Path(s.Path(config.AuthorityFile))}
	return config.RLP{ID: id, TLS: config.HTTPTLS{TLSFiles: files}, Peers: []config.Peer{peer}},
		s.Authority.IssueFiles(certs.Loopback(id), cert, key)
}
