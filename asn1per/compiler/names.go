package compiler

import (
	"go/token"
	"strconv"
	"strings"
)

// initialisms are the words that Go style writes in one case.
var initialisms = func() map[string]string {
	words := map[string]string{}
	for _, word := range strings.Fields(`
		ADR AFLT AGNSS AGPS AMF AP ARFCN ASCII BCCH BDS BSIC BSSID BT CDMA CI CNAV CPICH CSI DBDS DGNSS DGPS DL
		EARFCN ECEF ECID EOTD EPDU EUTRA FDD FQDN GANSS GERAN GLONASS GNSS GPS GSM HRPD HTTP IA5 ID IMEI IMS IMSI
		IOD IODC IODE IP LAC LCS LOS LPP LTE MAC MBS MCC MDN MNC MSISDN NAI NLOS NMR NPRS NR NRSRP NRSRQ OTD OTDOA
		PCI PDU PLMN PRS QZSS RRC RRLP RSRP RSRQ RSSI RSTD RTD RTK RTT SBAS SFN SINR SIP SLP SMLC SRN SRS SSB SSID
		SSR STEC SUPL SUPLPOS SV TA TAC TBS TDD TDOA TIA801 TLM TOA TOW TRP UARFCN UE UL UMB URA URI URL UTC UTRA UTRAN UTF8
		UUID WCDMA WLAN IDs IPv4 IPv6 NavIC QoP QoS WiMAX AoA AoD`) {
		words[strings.ToLower(word)] = word
	}
	return words
}()

// exported turns an ASN.1 name such as gnss-SignalIds-r15 into GNSSSignalIDsR15.
func exported(name string) string {
	var out strings.Builder
	start := 0
	for i := 0; i <= len(name); i++ {
		hyphen := i < len(name) && name[i] == '-'
		hump := i > 0 && i < len(name) && name[i] >= 'A' && name[i] <= 'Z' && (name[i-1] >= 'a' || isDigit(name[i-1]))
		if i < len(name) && !hyphen && !hump {
			continue
		}
		if word := name[start:i]; word != "" {
			if known, ok := initialisms[strings.ToLower(word)]; ok {
				word = known
			}
			out.WriteString(strings.ToUpper(word[:1]) + word[1:])
		}
		if start = i; hyphen {
			start++
			if isDigit(name[i-1]) && isDigit(name[i+1]) {
				out.WriteByte('_')
			}
		}
	}
	return out.String()
}

// spellMinus tells v-1 from v1 where a type has both.
func spellMinus(name string, siblings []constant) string {
	i := strings.LastIndexByte(name, '-')
	if i < 0 || !isDigit(name[i+1]) || isDigit(name[i-1]) {
		return name
	}
	for _, sibling := range siblings {
		if sibling.name == name[:i]+name[i+1:] {
			return name[:i] + "-minus" + name[i+1:]
		}
	}
	return name
}

// namer gives Go names, from the overrides or by rule.
type namer struct {
	overrides map[string]string
	trims     []string
}

func newNamer(files []File) *namer {
	n := &namer{overrides: map[string]string{}}
	for _, file := range files {
		for i, line := range strings.Split(string(file.Data), "\n") {
			line, _, _ = strings.Cut(strings.TrimPrefix(line, "\ufeff"), "#")
			switch fields := strings.Fields(line); {
			case len(fields) == 0:
			case len(fields) == 2 && fields[0] == "trim":
				n.trims = append(n.trims, fields[1])
			case len(fields) == 2 && token.IsIdentifier(fields[1]) && token.IsExported(fields[1]):
				n.overrides[fields[0]] = fields[1]
			default:
				position{file.Name, i + 1}.failf("expected an ASN.1 name and an exported Go name")
			}
		}
	}
	return n
}

func (n *namer) or(key, derived string) string {
	if name, ok := n.overrides[key]; ok {
		return name
	}
	return derived
}

func (n *namer) typeName(name string) string {
	short := name
	for _, prefix := range n.trims {
		if rest, ok := strings.CutPrefix(name, prefix); ok && rest != "" && isLetter(rest[0]) {
			short = rest
			break
		}
	}
	return n.or(name, exported(short))
}

// scope hands out distinct names; one already taken gets a number.
type scope map[string]bool

func (s scope) claim(name string) string {
	unique := name
	for i := 2; s[unique]; i++ {
		unique = name + "_" + strconv.Itoa(i)
	}
	s[unique] = true
	return unique
}

// name names one Go package: definitions first, so that they keep their names
// whatever is written in place, then those types, then constants.
func (n *namer) name(definitions []*definition) {
	names := scope{}
	for _, d := range definitions {
		d.goName = names.claim(n.typeName(d.name))
	}
	var nodes []*node
	var visit func(t *node, path, name string)
	visit = func(t *node, path, name string) {
		if t.path != path || t.prefix != "" {
			return // named where it is defined
		}
		if t.isDeclared() {
			if strings.Contains(path, ".") {
				name = names.claim(name)
			}
			t.goName = name
		}
		t.prefix, nodes = n.or(path+".*", name), append(nodes, t)
		if t.elem != nil {
			visit(t.elem, path+".item", name+"Item")
		}
		fields := scope{"Unrecognized": t.hasUnrecognized()}
		for _, m := range t.members {
			m.goName = fields.claim(n.or(path+"."+m.name, exported(m.name)))
			visit(m.typ, path+"."+m.name, name+m.goName)
		}
	}
	for _, d := range definitions {
		visit(d.typ, d.name, d.goName)
	}
	for _, t := range nodes {
		for i, it := range t.items {
			t.items[i].goName = names.claim(t.prefix + n.or(t.path+"."+it.name, exported(spellMinus(it.name, t.items))))
		}
	}
}
