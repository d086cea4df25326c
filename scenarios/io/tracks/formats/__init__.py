"""The formats that tracks come in. Each is read into Reports."""
