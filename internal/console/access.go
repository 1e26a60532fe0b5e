package console

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
)

// visit is a request from a user who has logged in.
type visit struct {
	*http.Request
	user string
}

// forUsers sends a browser that has not logged in to the login page.
func (c *Console) forUsers(show func(http.ResponseWriter, visit)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, err := c.identify(r)
		if err != nil {
			http.Redirect(w, r, "/login?next="+url.QueryEscape(r.URL.RequestURI()), http.StatusSeeOther)
			return
		}
		show(w, visit{r, user})
	})
}

// forPrograms asks for HTTP Basic authentication, if there are users.
func (c *Console) forPrograms(api http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := c.identify(r); err != nil && c.logins.hasUsers() {
			w.Header().Set("WWW-Authenticate", `Basic realm="eslp", charset="UTF-8"`)
			http.Error(w, err.Error(), refusalStatus(err))
			return
		}
		api.ServeHTTP(w, r)
	})
}

func refusalStatus(err error) int {
	if errors.Is(err, errTooMany) {
		return http.StatusTooManyRequests
	}
	return http.StatusUnauthorized
}

func (c *Console) identify(r *http.Request) (user string, err error) {
	if name, given, ok := r.BasicAuth(); ok {
		u, err := c.logins.check(r.Context(), name, given, r.RemoteAddr)
		return u.Name, err
	}
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		if name, ok := c.logins.userOf(cookie.Value); ok {
			return name, nil
		}
	}
	return "", errors.New("a login is needed")
}

// cookieName includes the port, because browsers share cookies between a host's ports.
func cookieName(r *http.Request) string { return fmt.Sprintf("eslp-%d", localAddress(r).Port()) }

func setCookie(w http.ResponseWriter, r *http.Request, token string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName(r), Value: token, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode,
	})
}

type loginPage struct {
	frame
	HasUsers   bool
	Name, Next string
}

func (c *Console) loginPage(r *http.Request) loginPage {
	return loginPage{frame{Title: "Log in"}, c.logins.hasUsers(), r.PostFormValue("name"), ownPath(r.FormValue("next"))}
}

func (c *Console) showLogin(w http.ResponseWriter, r *http.Request) {
	render(w, http.StatusOK, "login", c.loginPage(r))
}

func (c *Console) logIn(w http.ResponseWriter, r *http.Request) {
	page := c.loginPage(r)
	user, err := c.logins.check(r.Context(), page.Name, r.PostFormValue("password"), r.RemoteAddr)
	if err != nil {
		c.config.Logger.Warn("console login refused", "from", r.RemoteAddr, "cause", err)
		page.Problem = err.Error()
		render(w, refusalStatus(err), "login", page)
		return
	}
	c.config.Logger.Info("console login", "user", user.Name, "from", r.RemoteAddr)
	setCookie(w, r, c.logins.open(user), int(loginLifetime.Seconds()))
	http.Redirect(w, r, page.Next, http.StatusSeeOther)
}

func (c *Console) logOut(w http.ResponseWriter, r *http.Request) {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		c.logins.close(cookie.Value)
	}
	setCookie(w, r, "", -1)
	http.Redirect(w, r, "/login", http.StatusSeeOther)
}

var consolePath = regexp.MustCompile(`^/(sessions|request)[\w/.?=&%+:-]*$`)

// ownPath keeps a link to the login page from leading to another site.
func ownPath(next string) string {
	if consolePath.MatchString(next) {
		return next
	}
	return "/"
}
