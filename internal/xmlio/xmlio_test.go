package xmlio

import (
	"bytes"
	"encoding/xml"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"
)

func TestParse(t *testing.T) {
	root, err := Parse([]byte(` <?xml version="1.0"?>
<!DOCTYPE a SYSTEM "http://host.invalid/a>.dtd" [ <!ENTITY e "]>"> <!-- it's ]> --> <?pi ]>?> ]>
<n:a xmlns:n='urn:x' k = " 1 &lt; 2 ">
  <b> x<!-- c --> <![CDATA[<y>]]> &#x41;&#66;&amp; </b><c/><b>`+"\u00a0\u202a2\u202c"+`</b >
</n:a><!-- end -->`+"\x00"), "")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for c := range root.Children() {
		got = append(got, c.Name+"="+c.Text())
	}
	if want := "b=x <y> AB&|c=|b=2"; strings.Join(got, "|") != want {
		t.Errorf("children %q, want %q", got, want)
	}
	if root.Name != "a" || root.Namespace() != "urn:x" || root.Attr("k") != "1 < 2" {
		t.Errorf("root %+v", root)
	}
	if root.Child("none").Child("deeper").Text() != "" {
		t.Error("an absent element has text")
	}
}

func TestParseErrors(t *testing.T) {
	for doc, want := range map[string]string{
		"":                   "no element",
		"msid=1":             "not XML",
		"<a>\n<b>\n</a>":     "line 3, in b: unexpected end tag </a>",
		"<a><b>":             "in b: the document ends",
		"<a/><b/>":           "second root",
		"<a k=1/>":           "attribute k needs a value",
		`<a k="1/><b k="">`:  "no closing quote",
		`<a k="1" k="2"/>`:   "given twice",
		"<a>1 < 2</a>":       "&lt;",
		"<a>&#0;</a>":        "&amp;",
		"<a><!-- </a>":       "no closing -->",
		"<!DOCTYPE a [ <a/>": "DOCTYPE is not closed",
		`<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>`: "never expanded",
		`<?xml version="1.0" encoding="x-none"?><a>é</a>`:         `"x-none" is not supported`,
		strings.Repeat("<a>", MaxDepth+1):                         "nested more than",
		"<a>" + strings.Repeat("<b/>", MaxElements):               "more than 20000 elements",
	} {
		if _, err := Parse([]byte(doc), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: error %v, want %q", doc, err, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	const declared = `<?xml version="1.0" encoding="UTF-8"?>`
	for name, c := range map[string]struct {
		enc                   encoding.Encoding
		prolog, text, content string
	}{
		"BOM":                  {enc: unicode.UTF8BOM, prolog: `<?xml version="1.0" encoding="ISO-8859-1"?>`, text: "é"},
		"UTF-16LE":             {enc: unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), prolog: declared, text: "é"},
		"UTF-16BE, no mark":    {enc: unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text: "é"},
		"UTF-16LE, no mark":    {enc: unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text: "é"},
		"UTF-32LE":             {enc: utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text: "é"},
		"UTF-32BE":             {enc: utf32.UTF32(utf32.BigEndian, utf32.UseBOM), text: "é"},
		"Latin-1 called UTF-8": {enc: charmap.ISO8859_1, prolog: declared, text: "é"},
		"UTF-8 called UTF-16":  {enc: encoding.Nop, prolog: `<?xml version="1.0" encoding="utf-16"?>`, text: "é"},
		"declared code page":   {enc: charmap.Windows1251, prolog: `<?xml version='1.0' encoding='windows-1251'?>`, text: "ж"},
		"charset parameter":    {enc: charmap.ISO8859_7, text: "λ", content: "text/xml; charset=iso-8859-7"},
	} {
		data, err := c.enc.NewEncoder().Bytes([]byte(c.prolog + "<a>" + c.text + "</a>"))
		if err != nil {
			t.Fatal(name, err)
		}
		if root, err := Parse(data, c.content); err != nil || root.Text() != c.text {
			t.Errorf("%s: got %q, %v", name, root.Text(), err)
		}
	}
}

// encoding/xml is the outside judge of what the writer escapes.
func TestAStrayByteGarblesNothingElse(t *testing.T) {
	if root, err := Parse([]byte("<a>\xe9 and é</a>"), ""); err != nil || root.Text() != "é and é" {
		t.Errorf("%q, %v", root.Text(), err)
	}
}

func TestWrittenTextStaysText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := "[" + rapid.String().Draw(t, "text") + "]"
		var w Writer
		w.Text("a", text, Attr{"k", text})
		want := strings.Map(func(r rune) rune {
			if !isXMLChar(r) {
				return utf8.RuneError
			}
			return r
		}, text)
		var peer struct {
			Attr string `xml:"k,attr"`
			Text string `xml:",chardata"`
		}
		if err := xml.Unmarshal(w.Buf, &peer); err != nil || peer.Attr != want || peer.Text != want {
			t.Fatalf("encoding/xml read %q as %+v, %v", w.Buf, peer, err)
		}
		if root, err := Parse(w.Buf, ""); err != nil || root.Attr("k") != want || root.Text() != want {
			t.Fatalf("read %q as %+v, %v", w.Buf, root, err)
		}
	})
}

func TestReadLimit(t *testing.T) {
	if _, err := Read(strings.NewReader("<a>12</a>"), nil, 9); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := Read(strings.NewReader("<a>123</a>"), nil, 9); !errors.Is(err, ErrTooLarge) {
		t.Errorf("over the limit: %v", err)
	}
}

func TestPostFollowsNoRedirect(t *testing.T) {
	server := httptest.NewServer(http.RedirectHandler("/elsewhere", http.StatusTemporaryRedirect))
	defer server.Close()
	resp, err := Post(t.Context(), nil, server.URL, []byte("<a/>"))
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusTemporaryRedirect {
		t.Errorf("status %s", resp.Status)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="latin1"?><!DOCTYPE a [<!ENTITY e "x">]><a k="&#65;"><b>é<![CDATA[x]]></b><c/></a>`))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		root, err := Parse(data, "")
		if err != nil {
			return
		}
		var w Writer
		w.Text("a", root.Text())
		if err := xml.NewDecoder(bytes.NewReader(w.Buf)).Decode(new(string)); err != nil {
			t.Fatalf("text %q was written as %q: %v", root.Text(), w.Buf, err)
		}
	})
}
