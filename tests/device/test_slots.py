import os

from support import raises, skip

from lib.settings import slots

VERSIONS = [bytes([n]) * size for n, size in ((1, 3700), (2, 3600), (3, 5000), (4, 200))]


class Flash:
    """A block device whose power fails at a chosen write. What comes after that is lost."""

    def __init__(self, block_size, blocks, tears):
        self.size = block_size
        self.data = bytearray(b"\xff" * (block_size * blocks))
        self.tears = tears  # the fatal write gets half-way
        self.writes_left = -1

    def _put(self, at, data):
        self.writes_left -= self.writes_left > 0
        if self.writes_left == 0:
            data = data[: len(data) // 2 if self.tears else 0]
            self.data[at : at + len(data)] = data
            self.writes_left = -2
        if self.writes_left == -2:
            return -5
        self.data[at : at + len(data)] = data
        return 0

    def readblocks(self, block, buffer, offset=0):
        at = block * self.size + offset
        buffer[:] = self.data[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        for at in range(0, len(buffer), self.size):
            if self._put(block * self.size + offset + at, bytes(buffer[at : at + self.size])):
                return -5
        return 0

    def ioctl(self, request, block):
        if request == 6:
            return self._put(block * self.size, b"\xff" * self.size)
        return {4: len(self.data) // self.size, 5: self.size}.get(request, 0)


def cut_power_at_every_write(kind, flash):
    try:
        import vfs

        system = getattr(vfs, kind)
    except (ImportError, AttributeError):
        skip(f"this interpreter has no {kind}")

    def mounted(action):
        vfs.mount(system(flash), "/cut")
        try:
            return action("/cut/scara")
        finally:
            vfs.umount("/cut")

    system.mkfs(flash)
    mounted(lambda folder: slots.write(folder, "offsets", b"bystander"))
    old, cuts = None, 0
    for new in VERSIONS:
        before = bytes(flash.data)
        for step in range(1, 1000):
            flash.data[:] = before
            flash.writes_left = step
            try:
                mounted(lambda folder, new=new: slots.write(folder, "settings", new))
            except OSError:
                pass
            survived, flash.writes_left = flash.writes_left > 0, -1
            found = mounted(lambda folder: slots.read(folder, "settings"))
            assert found == new or (found == old and not survived), f"cut at write {step}"
            assert mounted(lambda folder: slots.read(folder, "offsets")) == b"bystander"
            if survived:
                break
            cuts += 1
            # What the cut left behind must not stand in the way of the next attempt.
            mounted(lambda folder, new=new: slots.write(folder, "settings", new))
            assert mounted(lambda folder: slots.read(folder, "settings")) == new
        old = new
    assert cuts > 20


def test_power_cut_at_every_write_on_littlefs():
    cut_power_at_every_write("VfsLfs2", Flash(4096, 16, tears=True))


def test_power_cut_at_every_write_on_fat():
    cut_power_at_every_write("VfsFat", Flash(512, 100, tears=False))


def test_the_newest_of_many_writes_is_read():
    assert slots.read("many", "settings") is None and not slots.exists("many", "settings")
    for data in VERSIONS + VERSIONS:
        slots.write("many", "settings", data)
        assert slots.read("many", "settings") == data
    assert sorted(os.listdir("many")) == ["settings.a", "settings.b"]


def test_a_slot_cut_short_or_changed_at_any_byte_gives_the_older_data():
    slots.write("hurt", "x", b"older")
    slots.write("hurt", "x", b"newer")
    with open("hurt/x.b", "rb") as file:
        whole = file.read()
    assert whole.endswith(b"newer")
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :]):
            with open("hurt/x.b", "wb") as file:
                file.write(damaged)
            assert slots.read("hurt", "x") == b"older"


def test_a_folder_that_cannot_be_made_is_an_error():
    with raises(OSError):
        slots.write("no/such/folder", "x", b"data")
