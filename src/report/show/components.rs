//! The parts of each field's governing equation as formulas, for another program to put together.

use serde_json::{Map, Value, json};

use super::writer::PlainWriter;
use crate::diagnostic::Result;
use crate::model::{Equation, Field, FieldKind, Model};
use crate::symbolic::Expr;

pub(crate) fn json(model: &Model) -> Result<Value> {
    let (mut writer, mut equations) = (PlainWriter::new(model, model.graph.clone())?, Map::new());
    let axes = model.geometry.axes();
    for (index, field) in model.fields.iter().enumerate() {
        let given = model.prescribed_fields().into_iter().find(|given| given.0 == index);
        let [mass, source, dilution, hoop_flux, flux, flux_y] =
            match model.equation(&mut writer.graph, index) {
                Some(Equation { mass, source, dilution, hoop_flux, flux, flux_y, .. }) => {
                    [mass, source, dilution, hoop_flux, flux, flux_y]
                }
                None => {
                    let mut parts = [Expr::ZERO; 6];
                    parts[1] =
                        writer.graph.sub(given.map_or(Expr::ZERO, |given| given.1), field.symbol);
                    parts
                }
            };
        let fluxes = [flux, flux_y].into_iter().take(axes).map(|part| writer.text(part));
        let mut entry = json!({"flux": fluxes.collect::<Result<Vec<_>>>()?});
        for (key, part) in
            [("mass", mass), ("source", source), ("dilution", dilution), ("hoop_flux", hoop_flux)]
        {
            entry[key] = writer.text(part)?.into();
        }
        equations.insert(field.name.clone(), entry);
    }
    let names = |is_wanted: fn(&&Field) -> bool| -> Vec<&str> {
        model.fields.iter().filter(is_wanted).map(|field| field.name.as_str()).collect()
    };
    Ok(json!({
        "equations": equations,
        "axes": &["x", "y"][..axes],
        "hoops": model.geometry.hoops(),
        "fields": names(|_| true),
        "mixed": names(|field| field.mixed),
        "velocity": names(|field| field.kind == FieldKind::Velocity),
        "tables": model.table_names().collect::<Vec<_>>(),
    }))
}
