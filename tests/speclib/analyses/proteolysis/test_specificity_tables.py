from speclib.analyses.proteolysis.specificity import affinities
from speclib.analyses.proteolysis.specificity_tables import read_specificities


def test_sites_are_read_in_each_layout(source):
    layouts = [
        "peptidase,site\nx,AAPK|SG\nx,-GGRAAAA\n",
        "P4,P3,P2,P1,P1',P2',P3',P4'\nAla,Ala,Pro,Lys,Ser,Gly,-,-\n-,G,G,R,A,A,A,A\n",
    ]
    one, other = (read_specificities(["X"], source(text)) for text in layouts)
    assert (one == other).all() and affinities("GGGGAAPKSG", one).argmax() == 7
