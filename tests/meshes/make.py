"""Writes the meshes beside it, with Gmsh 4.15: a 2 by 1 plate with a round hole."""

from pathlib import Path

import gmsh


def write(name, **options):
    for option, value in ({"MshFileVersion": 4.1, "Binary": 0} | options).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(Path(__file__).with_name(f"{name}.msh")))


def mesh(dimension, **options):
    gmsh.model.mesh.clear()
    for option, value in options.items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.generate(dimension)


gmsh.initialize()
model, shapes = gmsh.model, gmsh.model.occ
plate, hole = shapes.addRectangle(0, 0, 0, 2, 1), shapes.addDisk(1, 0.5, 0, 0.25, 0.25)
shapes.cut([(2, plate)], [(2, hole)])
shapes.synchronize()
boxes = {
    "left": (-0.1, -0.1, 0.1, 1.1),
    "far side": (1.9, -0.1, 2.1, 1.1),
    "hole": (0.7, 0.2, 1.3, 0.8),
    "all": (-1, -1, 3, 2),
}
for name, (a, b, c, d) in boxes.items():
    curves = model.getEntitiesInBoundingBox(a, b, -1, c, d, 1, 1)
    model.addPhysicalGroup(1, [curve[1] for curve in curves], name=name)
# In two groups, format 2.2 has every triangle twice.
for name in ("skin", "tissue"):
    model.addPhysicalGroup(2, [plate], name=name)
mesh(2, MeshSizeMax=0.4)
write("plate-4.1")
write("plate-4.1-binary", Binary=1, SaveParametric=1, SaveAll=1)
write("plate-2.2", MshFileVersion=2.2, SaveParametric=0, SaveAll=0)
write("plate-2.2-binary", MshFileVersion=2.2, Binary=1)
model.mesh.setOrder(2)
write("curved", Binary=1)
mesh(2, MeshSizeMax=1, RecombineAll=1)
write("quadrilaterals")
gmsh.clear()
shapes.addBox(0, 0, 0, 1, 1, 1)
shapes.synchronize()
mesh(3, MeshSizeMin=2, MeshSizeMax=2, RecombineAll=0)
write("cube", MshFileVersion=2.2)
