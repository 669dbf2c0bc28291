"""A real recording with many textbook synaptic peaks: 41 sorted units, for an hour.

It comes with the Neural Monosynaptic Connection Toolbox; data/README.md has the source. None of its
synapses has been verified.
"""

import numpy as np

from ..events import Events
from .downloads import download

URL = (
    "https://raw.githubusercontent.com/SSSRgo/Neural_Monosynaptic_Connection_Toolbox/"
    "63204ffe2a45e340542d411ecbe01c633043f0d3/GLMCC-master/experimental_data/"
)
SHA256 = (  # Of cell0.txt, cell1.txt and so on.
    "865367e79863bb083f3dc2cb9976b4917c0451be3415cefd3fd755a3ef81c420",
    "f7d4b1005833e06f86d97ee24b9b9fff3aeacc3e863e96a04045fbb25f2ffa3c",
    "21c6f2f2214f16fdbac2dcc65b9484df7c49b6f2819410e8f8cfc938aa272f76",
    "6213e3c69070e88db97b807d5967a130be8fa9ac42b8ef678f54ba0d440b95a4",
    "53270eca153ff9de98177710dd643b99cda8d6af83e9722869bbc13a42353219",
    "22a69396a929808ab0065e02c6408c03967a07578a498387cf3c49e5349d1ea9",
    "d0ac33ac958218b3b66c604c77345f1c4152f75a0a2ab350b972ce454a87b4c7",
    "c5d6b46eaba4f592292d8131b7cd46174f89fbe572e9c330fa89c5a7d6ea58a6",
    "45a3652718e18d268a27876370d439eb7b92e934e24f201688b03cc439541950",
    "81a8ec89bd178e08c27aa956fc574a3ed9866b2d4944b9055b89edfdcab7a60c",
    "896cd2056be466da69f9255b7793ec947799dd7a6d88b3cff78d964f52429286",
    "47856b5af87c8e5b56374aad3471770a63a4dbc14ba7572b2abd5f99edf6e34c",
    "faeb9628d110fdcbc6714f0d1b2da14b75f484525bf22ac7ec4a9f1bcfe115dc",
    "904b393df4ed33b40ae83628dbc13cfb6336626cc751b0733e6fdcf80fbfb0cf",
    "aa972e5207ff891a174df4f14063533a22789287f6571c5445f2fe90205208a5",
    "0f2df5d74993ad598c0f36428f5c7c177f729080be085353d818cc19e3d12f0f",
    "70bbd589efe03fc3aed492d08736f20e789b96be91bf40bf4fa77c9ccc2b8942",
    "763327ba781a90b1d9e3a777bdeacb25028c9267860f07fe6b8238300b27e555",
    "f13cc06442940e1fa8dcd60ec46534c8bb1f7f1498e44ae8a62e7b7b1e1ab090",
    "ee2f68a69f8298153b734d8a69b0ff53693d34b5ec8bc0ddb257f0618d5fde45",
    "f37f6cc58f0bfed209f37477ad7a7fabab84aadd0c979241687cfb2266935985",
    "7faaa5387e11cdb47893f050e44d4e6dcd4942b44d2bc69fca7192019302a1db",
    "6df5e2f20da365a3978437d19a81bf16db62275489151f2914171ea6076a35a0",
    "cd722c444c2da209d606a8b8bad3072e82ee0b221538fbe59598b4939c429fe7",
    "d77864e1bbcbc263b3107587dc16be7ca11ca88b6d36a37fad47986db834d57e",
    "97d95ba81dc21dcc14f2e6f9a095e85a90a24a63ec8c405569ca8a50a96a8043",
    "54146d24124e98884bc088e646f292c2cfb5dcd6edbfbf52824225fc38efc2ec",
    "fc4b8f4564e47c1594b5e6d6d4182c7a88667cc941a17c56fb04a90a5b9f8039",
    "1c0f37a4975494129713f6988ee76d45c43b5df4ec827fc44041795414b8e01f",
    "9a8985daaa5383a7d294d2ab54194e61ecb2884556106a8aa43ef4572a87d9ea",
    "654bdcea4ca94b46328e2f2574fb5e1f4811bf78bf3dd94ab4d487ba95023dcc",
    "d318cedd7e59da2e38188747c8cd1e1c8455ff08d6fe3944a9b4aaea0775d520",
    "396bb9c00015cb8a8854285bb905da1d0e1b29dc2b76dc26a2d5f1a97f126f22",
    "bccd065ce8e14597b5b664ec7558cce19c38a7e448a994bce9b0a388183d50de",
    "c85f0af6ac704749ff342d752e15578f28fdbdf0d5ec870ba26b361bc5b182e0",
    "9af1a1ab3547280216f46619e44d6236068aecc97a53455818c6d3d3630c0db2",
    "7c2405426d1372dbd8420e939388f8268bebf80cb7897af06f82b4f44e354656",
    "685fb595f4394c3757f9e346f04119f466639f0dc0c655517ba42ebd99442198",
    "9aa81debe39bb1cd8c7c95d8f58291dfc17e4513e808da0869e878068b99ec91",
    "5c66de9d21340db1cfbd2aa50af4216130c9e28013ca66b5828cae99e2b33ced",
    "a10629491ca34579b35895c3ecebcc19e673c5e782015377347a9dc017878b78",
)


def load() -> Events:
    """The recording, in seconds. Raises `Unavailable` where it cannot be had."""
    trains = []
    for k, sha256 in enumerate(SHA256):
        path = download(f"tissue/oxt/cell{k}.txt", f"{URL}cell{k}.txt", sha256)
        trains.append(np.loadtxt(path, ndmin=1) / 1000)
    return Events.from_trains(trains, start=0)
