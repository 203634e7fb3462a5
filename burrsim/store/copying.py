"""Making a new part of some of another's pieces."""

from collections.abc import Mapping

import numpy as np

from burrsim.errors import BurrsimError
from burrsim.numerics.arrays import Array
from burrsim.store.contents import Contents
from burrsim.store.parts import (
    UNREADABLE,
    Part,
    PartFiles,
    Piece,
    decode_replicates,
    encode_replicates,
    matches,
    read_stats,
    read_tallies,
)


def extract(contents: Contents, name: str, signatures: Mapping[int, str]) -> PartFiles | None:
    """The pieces in these rows of its tallies, signed anew and in the present format.

    None if the part has gone, as it has when another process was quicker.
    """
    try:
        return _extract(contents, name, signatures)
    except UNREADABLE as error:
        path = contents.root / "stats" / name
        has_lost_rows = (
            contents.listings[name].size and not (contents.root / "replicates" / name).exists()
        )
        if not path.exists() or has_lost_rows:
            return None
        raise BurrsimError(
            f"The part {name} of {contents.root} cannot be read ({error}). Delete it from `stats` "
            "and `replicates`, and run the study again to replace it."
        ) from None


def _extract(contents: Contents, name: str, signatures: Mapping[int, str]) -> PartFiles:
    listing, rows = contents.listings[name], sorted(signatures)
    stats, replicates = contents.root / "stats" / name, contents.root / "replicates" / name
    has_rows = listing.size > 0 and name not in contents.rowless
    content = replicates.read_bytes() if has_rows else None
    if content is not None and not matches(content, listing):
        content = None  # damage must not be given a new checksum
    if listing.checksum and signatures == dict(enumerate(listing.signatures)):
        return PartFiles(name, stats.read_bytes(), content)

    pieces = [listing.pieces[row] for row in rows]
    signed = {listing.pieces[row].series: signatures[row] for row in rows}
    tallies = read_stats(stats).take(rows)
    own = [piece for piece in pieces if not piece.series.loss]
    if content is None or not own:
        return Part(tallies, None, has_lost_rows=bool(listing.size and own)).signed(signed)

    if listing.checksum:
        table = decode_replicates(content)
    else:
        from burrsim.store.rows import read_rows

        table = read_rows([replicates]).combine_chunks()
    # A piece's replicates lie in runs, one for each block.
    numbers = table["replicate"].to_numpy()
    coded = [table[key].chunk(0).dictionary_encode() for key in ("cell", "estimator", "target")]
    breaks = np.diff(numbers) != 1
    for column in coded:
        breaks |= np.diff(column.indices.to_numpy()) != 0
    starts = np.flatnonzero(np.r_[True, breaks])
    wanted: dict[tuple[str, ...], list[Piece]] = {}
    for piece in own:
        wanted.setdefault(piece.series[:3], []).append(piece)
    places: dict[Piece, list[Array]] = {piece: [] for piece in own}
    kept = np.zeros(len(numbers), bool)
    for start, stop in zip(starts, [*starts[1:], len(numbers)], strict=True):
        run = numbers[start:stop]
        for piece in wanted.get(tuple(column[start].as_py() for column in coded), ()):
            span = piece.replicates
            places[piece].append(start + np.flatnonzero((span.start <= run) & (run < span.stop)))
            kept[places[piece][-1]] = True
    if listing.checksum is None:
        keys = ("estimate", "lower", "upper", "truth", "interval_status")
        values = [table[key].to_numpy() for key in keys]
        every, completed = read_tallies(stats), []
        for piece, tally in zip(pieces, (every[row] for row in rows), strict=True):
            if piece in places:
                tally = tally.completed(*(v[np.concatenate(places[piece])] for v in values))
            completed.append((piece.series, tally))
        tallies = Part.encode(completed, ()).tallies
    table = table.filter(kept)
    columns = dict(zip(table.column_names, table.columns, strict=True))
    return Part(tallies, encode_replicates(columns)).signed(signed)
