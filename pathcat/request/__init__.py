"""What a user can ask for. Python, the command, study files and the app all write one request.

Nothing here loads NumPy or pandas, so that the command can show its help at once.
"""

from pathcat.request.analysis import (
    UNCHOSEN,
    Adjust,
    Alternative,
    Controls,
    Equal,
    EstimatorName,
    Inference,
    LayerWeights,
    Lonely,
    Request,
    SingleInference,
)
from pathcat.request.declaring import Argument, Shape, argument, arguments_of
from pathcat.request.reading import ReadRequest
