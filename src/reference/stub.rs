impl crate::Spec {
    pub(crate) fn without_laboratory(&self, study: usize) -> crate::Result<Self> {
        let mut spec = self.try_clone()?;
        self.studies_of_laboratory(study).try_for_each(|same| spec.set_included(same, false))?;
        Ok(spec)
    }
}
impl crate::Model {
    pub(crate) fn has_equivalence(&self, _: usize) -> bool {
        true
    }
}
impl crate::Consistency {
    pub(crate) fn chi_squared_with_dof(&self) -> Option<f64> {
        None
    }
}
