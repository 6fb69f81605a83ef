from beatsift.engine.readers.dicom_image import read

__all__ = ["read"]
