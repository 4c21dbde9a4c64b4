// Package fault carries the failure of a device or a peer out of the
// numerical code. No such failure can be handled inside an iteration, so
// operations raise it and the member's entry point turns it into an error.
package fault

type failure struct{ err error }

// Raise unwinds to the nearest Catch.
func Raise(err error) { panic(failure{err}) }

// Catch runs f and returns what it raised, if anything. Other panics pass.
func Catch(f func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case failure:
			err = r.err
		default:
			panic(r)
		}
	}()
	f()
	return nil
}
