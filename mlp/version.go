package mlp

import (
	"cmp"
	"strings"

	"github.com/eslp/eslp/internal/xmlio"
	"github.com/eslp/eslp/internal/xmlio/pd"
)

// Version is a version of MLP. Versions compare with <; the empty one means V35.
type Version string

// The versions.
const (
	V31 Version = "3.1.0"
	V32 Version = "3.2.0"
	V33 Version = "3.3.0"
	V34 Version = "3.4.0"
	V35 Version = "3.5.0"
)

// ParseVersion reads a version such as "3.4" or "3.4.1". Its last number never
// changes the messages.
func ParseVersion(s string) (Version, error) {
	for _, v := range []Version{V35, V34, V33, V32, V31} {
		if strings.HasPrefix(s, string(v[:len("3.n.")])) || s == string(v[:len("3.n")]) {
			return v, nil
		}
	}
	return "", Errorf(UnsupportedVersion, "ver: %q is not a version from 3.1.0 to 3.5.0", xmlio.Clip(s))
}

// Format is how an agent wants its documents written.
type Format struct {
	Version Version
	// Namespace is set for a 3.1 agent that is built on the XML Schema, in which
	// each document has a namespace, and not on the DTD, in which none has.
	Namespace bool
	// Shapes is nil if the agent takes any.
	Shapes *Shapes
}

const (
	initNamespace   = "MLP_SVC_INIT_310.dtd"
	resultNamespace = "MLP_SVC_RESULT_310.dtd"
	// partVersion31 is the ver of most parts of a 3.1 document.
	partVersion31 = "3.0.0"
)

func (f Format) version() Version { return cmp.Or(f.Version, V35) }

func (f Format) since(v Version) bool { return f.version() >= v }

// open starts a document.
func (f Format) open(w *xmlio.Writer, root, namespace string) {
	if !f.Namespace || f.version() != V31 {
		namespace = ""
	}
	w.Raw(xmlio.Declaration)
	w.Open(root, xmlio.Attr{Name: "xmlns", Value: namespace}, xmlio.Attr{Name: "ver", Value: string(f.version())})
}

// ver returns the attribute for the header or the message of that name.
func (f Format) ver(name string) xmlio.Attr {
	if f.version() == V31 && name != "eme_lir" {
		return xmlio.Attr{Name: "ver", Value: partVersion31}
	}
	return xmlio.Attr{Name: "ver", Value: string(f.version())}
}

func (f Format) methods() pd.Vocabulary {
	switch f.version() {
	case V31:
		return pd.NoMethods
	case V32, V33:
		return pd.BasicMethods
	case V34:
		return pd.GNSSMethods
	}
	return pd.IndoorMethods
}

// readFormat finds a document's version. With an error it returns the Format to
// complain in.
func readFormat(root *xmlio.Element) (Format, error) {
	if root == nil {
		return Format{}, nil
	}
	v, err := ParseVersion(cmp.Or(root.Attr("ver"), impliedVersion(root)))
	return Format{Version: v, Namespace: v == V31 && root.Namespace() != ""}, err
}

// impliedVersion is the version of a document whose root has no ver.
func impliedVersion(root *xmlio.Element) string {
	if v := cmp.Or(versionOfDTD(root.Namespace()), versionOfDTD(root.Doctype())); v != "" {
		return string(v)
	}
	latest := ""
	for part := range root.Children() {
		latest = max(latest, part.Attr("ver"))
	}
	if latest == partVersion31 {
		return string(V31)
	}
	return cmp.Or(latest, string(V35))
}

// versionOfDTD recognises names such as MLP_SVC_INIT_310.DTD and MLP_v3_5.dtd.
func versionOfDTD(name string) Version {
	name = strings.ToUpper(name)
	for _, before := range []string{"MLP_SVC_INIT_3", "MLP_SVC_RESULT_3", "MLP_V3_"} {
		if _, after, ok := strings.Cut(name, before); ok && after != "" {
			v, _ := ParseVersion("3." + after[:1])
			return v
		}
	}
	return ""
}
