package numeric

import "encoding/binary"

// Compact holds a large matrix of modest precision in four bytes a number, where gob would take six.
type Compact []float32

// GobEncode implements gob.GobEncoder.
func (c Compact) GobEncode() ([]byte, error) {
	return binary.Append(nil, binary.LittleEndian, []float32(c))
}

// GobDecode implements gob.GobDecoder.
func (c *Compact) GobDecode(data []byte) error {
	*c = make(Compact, len(data)/4)
	_, err := binary.Decode(data, binary.LittleEndian, []float32(*c))
	return err
}

// AddScaled adds a multiple of v to the start of c.
func (c Compact) AddScaled(factor float64, v []float64) {
	c = c[:len(v)]
	for i, x := range v {
		c[i] += float32(factor * x)
	}
}
