// A tapered plate with a hole, in millimetres. It is clamped left of x = 0, and loaded right of x = 200.
root = {{root}};
tip = {{tip}};
centre = {{200 * place}};
radius = {{hole * (root + (tip - root) * place) / 2}};

SetFactory("OpenCASCADE");
Point(1) = {0, -root / 2, 0};
Point(2) = {200, -tip / 2, 0};
Point(3) = {200, tip / 2, 0};
Point(4) = {0, root / 2, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Circle(5) = {centre, 0, 0, radius};
Curve Loop(1) = {1:4};
Curve Loop(2) = {5};
Plane Surface(1) = {1, 2};
Rectangle(2) = {-5, -root / 2, 0, 5, root};
Rectangle(3) = {200, -tip / 2, 0, 10, tip};
Coherence;

// Only surfaces are named, since CalculiX would take named lines for bars.
Physical Surface("ARM") = {1};
Physical Surface("WALL") = {2};
Physical Surface("LUG") = {3};

Mesh.MeshSizeMax = 7;
Mesh.MeshSizeFromCurvature = 20;
Mesh.ElementOrder = 2;
Mesh.SaveGroupsOfNodes = 1;
