package rinex

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/eslp/eslp/internal/gnss"
)

// ReadNavigationFile is [ReadNavigation] for a file, whose name is in its errors.
func ReadNavigationFile(path string) (gnss.Broadcast, Problems, error) {
	file, err := os.Open(path)
	if err != nil {
		return gnss.Broadcast{}, Problems{}, err
	}
	defer file.Close()
	broadcast, problems, err := ReadNavigation(file)
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	}
	return broadcast, problems, err
}

// Log writes a warning for each problem of a file.
func (p Problems) Log(log *slog.Logger, path string) {
	for _, err := range p.First {
		log.Warn("bad record left out", "file", path, "error", err)
	}
	if more := p.Count - len(p.First); more > 0 {
		log.Warn("more bad records left out", "file", path, "count", more)
	}
}
