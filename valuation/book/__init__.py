"""Value a batch of policies on every basis. The public way in is `hattendorf.value`."""

__all__: list[str] = []
