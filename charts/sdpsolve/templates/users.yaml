{{ .Files.Get "files/users.yaml" }}
