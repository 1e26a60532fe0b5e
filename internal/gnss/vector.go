package gnss

import "math"

// Vector has three Cartesian components.
type Vector [3]float64

// Plus returns v + scale·w.
func (v Vector) Plus(scale float64, w Vector) Vector {
	return Vector{v[0] + scale*w[0], v[1] + scale*w[1], v[2] + scale*w[2]}
}

// Scale returns scale·v.
func (v Vector) Scale(scale float64) Vector { return Vector{}.Plus(scale, v) }

// Dot returns the scalar product.
func (v Vector) Dot(w Vector) float64 { return v[0]*w[0] + v[1]*w[1] + v[2]*w[2] }

// Cross returns the vector product.
func (v Vector) Cross(w Vector) Vector {
	return Vector{v[1]*w[2] - v[2]*w[1], v[2]*w[0] - v[0]*w[2], v[0]*w[1] - v[1]*w[0]}
}

// Norm returns the length.
func (v Vector) Norm() float64 { return math.Sqrt(v.Dot(v)) }
