//! The pods of stored StatefulSets.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is no text"))
}

/// The pod that a StatefulSet's controller would make.
pub fn pod_of(set: &Value) -> Value {
    let (name, mut pod) = (text(&set["metadata"]["name"]), set["spec"]["template"].clone());
    (pod["apiVersion"], pod["kind"]) = (json!("v1"), json!("Pod"));
    pod["metadata"]["name"] = json!(format!("{name}-0"));
    pod["metadata"]["labels"]["controller-revision-hash"] = json!(format!("{name}-0123456789"));
    let claim = json!({"name": "data", "persistentVolumeClaim": {"claimName": format!("data-{name}-0")}});
    pod["spec"]["volumes"].as_array_mut().unwrap().push(claim);
    pod
}

/// A variable as the pod's process sees it.
pub fn setting(pod: &Value, name: &str) -> Option<String> {
    let entry = list(&pod["spec"]["containers"][0]["env"]).iter().find(|entry| entry["name"] == name)?;
    Some(text(&entry["value"]).replace("$$", "$"))
}

/// The files in one of a pod's volumes, from the stored Secrets and ConfigMaps.
pub fn files(pod: &Value, volume: &str, stored: &[Value]) -> BTreeMap<String, Vec<u8>> {
    let volume = list(&pod["spec"]["volumes"]).iter().find(|one| one["name"] == volume).unwrap();
    let projected = list(&volume["projected"]["sources"]).iter().map(|source| &source["secret"]);
    let mut files = BTreeMap::new();
    for source in
        projected.chain([&volume["secret"], &volume["configMap"]]).filter(|source| source.is_object())
    {
        let name = source.get("secretName").unwrap_or(&source["name"]);
        let object = stored.iter().find(|object| object["metadata"]["name"] == *name).unwrap();
        let content = |key: &str| match object["binaryData"].get(key) {
            None if object["kind"] == "ConfigMap" => text(&object["data"][key]).into(),
            binary => BASE64_STANDARD.decode(text(binary.unwrap_or(&object["data"][key]))).unwrap(),
        };
        let keys =
            ["data", "binaryData"].into_iter().filter_map(|section| object[section].as_object()).flatten();
        match list(&source["items"]) {
            [] => files.extend(keys.map(|(key, _)| (key.clone(), content(key)))),
            items => files
                .extend(items.iter().map(|item| (text(&item["path"]).into(), content(text(&item["key"]))))),
        }
    }
    files
}
